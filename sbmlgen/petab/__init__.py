"""PEtab problems: read them, simulate their measurements, and score the model against the data."""
