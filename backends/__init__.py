"""The side that runs SBML. Internal: the public API is what `sbmlgen` exports."""
