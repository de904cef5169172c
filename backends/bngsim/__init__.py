"""bngsim, BioNetGen's simulator. It reads the SBML itself."""
