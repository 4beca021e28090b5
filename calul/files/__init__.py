"""Files as bytes: opening one to read, and replacing one safely."""
