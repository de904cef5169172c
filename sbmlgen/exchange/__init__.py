"""Write models for other tools."""
