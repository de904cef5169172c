"""Handing models to other tools, and taking theirs back."""
