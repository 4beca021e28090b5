"""What every table shares: labels, units, comments, and which column is which."""
