import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, python

import sbmlgen

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def test_every_public_name_and_option_is_in_the_reference():
    from sbmlgen.cli import cli

    api, commands = ((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("api.md", "commands.md"))
    for name in (*sbmlgen.__all__, *sbmlgen.theory.__all__, *sbmlgen.testing.__all__):
        assert re.search(rf"`(\w+\.)?{name}\b", api), name
    assert all(getattr(sbmlgen, name).__name__ == name for name in sbmlgen.__all__)
    for name, command in cli.commands.items():
        flags = [parameter.opts[0] for parameter in command.params if parameter.opts[0].startswith("-")]
        assert [word for word in (f"sbmlgen {name}", *flags) if word not in commands] == []


def test_links_in_the_docs_lead_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


def pages_with_commands():
    slow = ("backends.md", "circuits.md", "copasi.md", "cross-checking.md", "experiments.md", "sbml.md", "tellurium.md")
    pages = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]
    return [pytest.param(page, id=page.name, marks=[pytest.mark.verify] * (page.name in slow)) for page in pages]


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
