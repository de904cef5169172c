"""`compare` and `diff`."""
