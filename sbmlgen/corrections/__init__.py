"""The rewrites and solver settings that several adapters share."""
