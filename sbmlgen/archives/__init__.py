"""COMBINE archives and SED-ML as checked records."""
