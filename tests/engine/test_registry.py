from pathlib import Path

import pytest
from helpers import ROOT, python


@pytest.mark.suites
def test_another_package_adds_a_backend_through_an_entry_point():
    import tomllib

    example = ROOT / "examples" / "rebop_backend"
    ((group, entries),) = tomllib.loads((example / "pyproject.toml").read_text())["project"]["entry-points"].items()
    Path("plugin-1.dist-info").mkdir()
    Path("plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    Path("plugin-1.dist-info/entry_points.txt").write_text(f"[{group}]\nrebop = {entries['rebop']}\n")
    code = f"""
import pytest
import os, sys; sys.path += [os.getcwd(), {str(example)!r}]
import sbmlgen
print(sum(sbmlgen.testing.check_case("rebop", "ssa", case, runs=100) for case in sbmlgen.testing.CASES[:12]))
print(sbmlgen.compare("ab", backends=["builtin", "rebop"], runs=200, seed=1).verdict)"""
    passed, verdict = python(code).split()
    assert int(passed) == 12 and verdict == "agree"
