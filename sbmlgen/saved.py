"""Tell what kind of result a file or a folder holds, and read it."""

import json
from typing import Any

import pandas as pd

from sbmlgen.base.errors import InputError
from sbmlgen.base.files import FilePath, as_path
from sbmlgen.checking import Findings
from sbmlgen.circuits.verification import Truth
from sbmlgen.comparison.comparison_result import Comparison, Comparisons
from sbmlgen.fitting.result import SAVED_NAME as SAVED_FIT
from sbmlgen.fitting.result import Fit
from sbmlgen.lab.growth_result import SAVED_NAME as SAVED_GROWTH
from sbmlgen.lab.growth_result import GrowthRates
from sbmlgen.petab.score import Score
from sbmlgen.questions.consensus_result import Consensus
from sbmlgen.questions.probability import Probability
from sbmlgen.questions.threshold_result import Threshold
from sbmlgen.results.answer import SavedAsJson
from sbmlgen.results.provenance import check_version
from sbmlgen.results.saved_tables import from_parquet, from_text
from sbmlgen.sedml.execution_result import SAVED_NAME, Execution
from sbmlgen.steady_states.result import SteadyState
from sbmlgen.sweeps.table import sweep_table

_KINDS: tuple[type[SavedAsJson], ...] = (
    *(Consensus, Probability, Threshold, SteadyState, Truth, Score, Fit, GrowthRates),
    *(Comparison, Comparisons, Execution, Findings),
)
_CLASSES = {cls.kind: cls for cls in _KINDS}
# Earlier releases wrote no tag, so each of their kinds is known by a key that no other has.
_UNTAGGED = {
    **{"p_A": "consensus", "condition": "probability", "threshold": "threshold", "checks": "comparison"},
    **{"models": "comparisons", "rows": "truth", "problems": "execution", "findings": "findings"},
}


def load_result(path: FilePath) -> Any:
    """Read a saved result back.

    Parameters
    ----------
    path : path
        A file from a result's `write` or from `--json`, or the folder of `sweep`, `fit`, `growth` or `execute`.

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
    path = next((path / name for name in (SAVED_NAME, SAVED_FIT, SAVED_GROWTH) if (path / name).is_file()), path)
    try:
        if path.is_dir():
            return sweep_table(pd.read_parquet(path / "results.parquet"))
        if path.suffix.lower() == ".json":
            return _from_json(json.loads(path.read_bytes()))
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
            "`--json`, or the folder of a sweep, of a fit, of growth or of execute."
        ) from error


def _from_json(stored: dict[str, Any]) -> SavedAsJson:
    check_version(stored)
    (kind,) = [stored["kind"]] if "kind" in stored else (_UNTAGGED[key] for key in _UNTAGGED if key in stored)
    if kind not in _CLASSES:
        raise InputError(f"This result is of the kind {kind!r}, which this sbmlgen does not know. Upgrade to read it.")
    return _CLASSES[kind].from_dict(stored)
