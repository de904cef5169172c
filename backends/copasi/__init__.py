"""COPASI. It reads the SBML itself."""
