"""The plan of a run, the prepared model, and `simulate`."""
