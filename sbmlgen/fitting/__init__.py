"""Estimate parameters from data: the search, its uncertainty, and plain tables as PEtab problems."""
