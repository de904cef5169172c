"""GillesPy2, given a model built from our own reading of the SBML."""
