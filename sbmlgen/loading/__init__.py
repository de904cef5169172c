"""Files of any format as a `Model`."""
