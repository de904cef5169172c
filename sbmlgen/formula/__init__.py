"""Formulas as shared, immutable trees, and their algebra."""
