"""The side that makes models: protocols and growth laws, composed and written as SBML."""
