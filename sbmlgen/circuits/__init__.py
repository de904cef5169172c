"""From Boolean logic to a growing population that computes it, and a test of whether it does."""
