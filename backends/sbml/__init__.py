"""From a file to a flat reaction network, and the rewrites that external simulators need."""
