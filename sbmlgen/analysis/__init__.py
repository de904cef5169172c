"""What is read from results: consensus, signals and agreement."""
