"""What a simulation returns, with its plots and pages."""
