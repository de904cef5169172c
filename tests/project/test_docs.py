import doctest
import inspect
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, python

import sbmlgen

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


EXPORTS = [getattr(module, name) for module in (sbmlgen, sbmlgen.theory, sbmlgen.testing) for name in module.__all__]


def test_the_reference_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/write_reference.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run `make docs`"


@pytest.mark.parametrize("item", list(filter(callable, EXPORTS)), ids=lambda item: item.__name__)
def test_every_export_explains_its_arguments_and_its_example_runs(item):
    text = inspect.getdoc(item)
    assert "Examples" in text
    if inspect.isfunction(item):
        explained = ", ".join(re.findall(r"(?m)^\**([\w, ]+?)(?: : .*)?$", text)).split(", ")
        assert set(inspect.signature(item).parameters) <= {*explained} and "Returns" in text
    example = doctest.DocTestParser().get_doctest(text, {"sbmlgen": sbmlgen}, item.__name__, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_links_in_the_docs_lead_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


def pages_with_commands():
    marks = {"README.md": [], "tutorial.md": [pytest.mark.suites]}
    pages = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]
    return [pytest.param(page, id=page.name, marks=marks.get(page.name, [pytest.mark.verify])) for page in pages]


@pytest.mark.parametrize("page", pages_with_commands())
def test_the_commands_in_the_docs_run(page):
    """A page's `sh` and `python` blocks run in order in one folder. Set-up commands, in `console` blocks, are below."""
    Path("examples").symlink_to(ROOT / "examples")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "MPLBACKEND": "agg",
    }
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            python(code)
        else:
            done = subprocess.run(["bash", "-euc", code], env=environment, capture_output=True, text=True)
            assert done.returncode == 0, code + done.stdout[-1500:] + done.stderr[-1500:]
