"""Read saved results back as the objects that were saved."""
