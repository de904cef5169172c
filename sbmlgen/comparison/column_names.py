"""Pair the columns of two results, of which one may be headed by ids and the other by COPASI's display names."""

import re
from collections.abc import Callable, Mapping, Sequence


def species_name(column: str) -> tuple[str, bool]:
    """The species in a column's name, and whether the column is a concentration."""
    name = column.strip()
    if match := re.fullmatch(
        r"(?:Values|Compartments)\[(.+)\](?:\.Volume)?|(.+)\.(?:ParticleNumber|Particle Number|Value|Amount)"
        r"|\((.+)\)\.Flux",
        name,
        re.IGNORECASE,
    ):
        inner = (match[1] or match[2] or match[3]).strip('"').replace("\\", "")  # we export [S] as Values[[S]]
        return species_name(inner) if inner.startswith("[") else (inner, False)
    if match := re.fullmatch(r"\[(.+)\]|(.+)\.Concentration", name, re.IGNORECASE):
        return (match[1] or match[2]).strip('"'), True
    return ("run" if name == "run_" else "time" if name == "time_" else name), False


def _plain(column: str) -> str:
    return column[1:-1] if column.startswith("[") and column.endswith("]") else column


def _as_an_id(name: str) -> str:
    """An export replaces what an id cannot hold, and may add an underscore in front or drop a repeated one."""
    return re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")


def _without_task_or_place(name: str) -> str:
    return _as_an_id(re.sub(r"^\w+\.(?=[^\W\d]|\[)|\{.*\}$", "", name))


def renamed(columns: Sequence[str], others: Sequence[str], display_names: Mapping[str, str]) -> dict[str, str]:
    """Each of `columns` that can only mean one of `others`, as that is spelt. `display_names` are by the ids there."""
    own, theirs = (list(dict.fromkeys(map(_plain, names))) for names in (columns, others))
    # A name may be another element's id, so names count only if some column cannot be an id.
    by_name = {display_names[name]: name for name in theirs if name in display_names}
    found = {}
    if any(name not in theirs and re.sub(r'["\\]', "", name) in by_name for name in own):
        found = {name: by_name[bare] for name in own if (bare := re.sub(r'["\\]', "", name)) in by_name}
    keys: list[Callable[[str], str]] = [str, _as_an_id, _without_task_or_place]
    for key in keys:
        left, free = [name for name in own if name not in found], [n for n in theirs if n not in found.values()]
        for name in left:
            matching = [other for other in free if key(other) == key(name)]
            if key(name) and len(matching) == sum(key(other) == key(name) for other in left) == 1:
                found[name] = matching[0]
    pairs = ((column, found.get(_plain(column), _plain(column))) for column in columns)
    return {column: name if column == _plain(column) else f"[{name}]" for column, name in pairs}
