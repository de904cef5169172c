"""The command `steady`: a steady state on one backend, or compared across several."""
