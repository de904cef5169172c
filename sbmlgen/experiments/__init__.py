"""Many runs with a purpose: parameter sweeps, and the reproduction of the paper."""
