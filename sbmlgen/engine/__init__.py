"""The backend contract, the registry, and running a job within limits."""
