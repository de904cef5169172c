"""Measure a model over a grid of values."""
