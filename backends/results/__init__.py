"""What a simulation returns: sampled runs, or an exact distribution."""
