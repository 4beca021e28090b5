"""`calul table`: stored results side by side, as a paper prints them."""
