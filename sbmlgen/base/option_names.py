"""Options that stand for each other."""


def alternative_to(key: str) -> str:
    """A doubling time for a growth rate, and the other way round. For any other key, one that nothing has."""
    kind, separator, species = key.partition("_")
    return {"gamma": "doubling", "doubling": "gamma"}.get(kind, " ") + separator + species
