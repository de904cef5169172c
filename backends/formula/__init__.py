"""Formulas as shared, immutable trees, with the analyses and translations that backends need."""
