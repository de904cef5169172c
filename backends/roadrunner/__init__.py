"""libRoadRunner, the simulator inside tellurium. It reads the SBML itself."""
