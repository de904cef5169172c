"""Whether two sets of results agree: the statistical tests and their verdict."""
