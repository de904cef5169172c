"""Tell what kind of result a file or a folder holds, and read it."""

import json
from typing import Any

import pandas as pd

from sbmlgen.base.errors import InputError
from sbmlgen.base.files import FilePath, as_path
from sbmlgen.saved.records import from_json
from sbmlgen.saved.tables import from_parquet, from_text
from sbmlgen.sedml.execution import SAVED_NAME
from sbmlgen.sweeps.table import sweep_table


def load_result(path: FilePath) -> Any:
    """Read a saved result back.

    Parameters
    ----------
    path : path
        A file from a result's `write` or from `--json`, or the folder of a sweep or of `execute`.

    Returns
    -------
    object
        The result that was saved. A .csv or .tsv file has no provenance.

    Examples
    --------
    >>> sbmlgen.simulate("ab", runs=5, seed=1).write("runs.parquet")
    >>> sbmlgen.load_result("runs.parquet").provenance.seed
    1
    """
    path = as_path(path)
    if (path / SAVED_NAME).is_file():
        path /= SAVED_NAME
    try:
        if path.is_dir():
            return sweep_table(pd.read_parquet(path / "results.parquet"))
        if path.suffix.lower() == ".json":
            return from_json(json.loads(path.read_bytes()))
        return from_parquet(path) if path.suffix.lower() == ".parquet" else from_text(path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror or error}. Check the name.") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Save the result again.") from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{path} is no result that sbmlgen saved, or it is damaged. Name a file from write(), `run -o` or "
            "`--json`, or the folder of a sweep or of execute."
        ) from error
