"""Plates and assays."""
