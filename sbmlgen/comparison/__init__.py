"""Do two sets of results agree? The statistics, and the two commands built on them."""
