"""Consensus, probabilities, thresholds and steady states, and the measures that they share with sweeps."""
