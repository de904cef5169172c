"""The folders show the design: imports run one way, and the core reaches adapters only through the registry."""

import ast
import graphlib
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from helpers import ROOT, python

LAYERS = [
    {"base"},
    {"formula"},
    {"network"},
    {"sbml"},
    {"model", "results"},
    {"modelling", "engine", "archives"},
    {"loading", "corrections"},
    {"running"},
    {"questions", "agreement"},
    {"circuits", "comparison", "exchange", "petab", "sedml", "steady_states", "sweeps", "testing", "theory"},
    {"checking", "executing", "fitting"},
    {"lab"},
    {"paper", "saved"},
    {"cli"},
    {"__main__", "__init__"},
]
ROW = {folder: row for row, folders in enumerate(LAYERS) for folder in folders}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in ("sbmlgen", "backends")
    for path in (ROOT / folder).rglob("*.py")
}


def tree(module):
    return ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8")))


def imported_by(module):
    """Our own modules, wherever in the file they are imported."""
    found = set()
    for node in tree(module):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            parents = FILES[module].relative_to(ROOT).parts[: -node.level]
            base = ".".join(filter(None, [*parents, node.module]))
            found |= {name if (name := f"{base}.{alias.name}") in FILES else base for alias in node.names}
    return {name.replace("sbmlgen_backends", "backends") for name in found} & FILES.keys()


IMPORTS = {module: imported_by(module) for module in FILES}


def place(module):
    package, folder, *_ = [*module.split("."), "__init__"]
    return package, folder


def may_import(importer, imported):
    (package, folder), (other_package, other_folder) = place(importer), place(imported)
    if other_package == "backends" or (package, folder) == (other_package, other_folder):
        return (package, folder) == (other_package, other_folder)
    return ROW[other_folder] < ROW["running" if package == "backends" else folder]


def test_a_folder_imports_only_from_the_rows_above_it():
    assert sum(map(len, IMPORTS.values())) > 500
    assert [(a, b) for a, imported in IMPORTS.items() for b in imported if not may_import(a, b)] == []


def test_there_are_no_circles():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(FILES)


def foreign_private_members(module):
    nodes = list(tree(module))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    private = [n for n in nodes if isinstance(n, ast.Attribute) and n.attr.startswith("_") and n.attr[-2:] != "__"]
    own |= {node.attr for node in private if getattr(node.value, "id", "") == "self"}
    return {node.attr for node in private} - own


def test_no_module_touches_the_private_members_of_another():
    assert {module: found for module in FILES if (found := foreign_private_members(module))} == {}


def test_a_users_own_backends_module_does_no_harm():
    Path("backends.py").write_text("raise ImportError('mine')")
    assert "roadrunner ode" in python("import sbmlgen; print(sbmlgen.simulate('ab', method='ode'))")


@pytest.mark.verify
def test_the_wheel_holds_every_file():
    for name in ("sbmlgen", "backends"):
        shutil.copytree(ROOT / name, f"source/{name}", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, "source")
    expected = {path.relative_to("source").as_posix() for path in Path("source").glob("*/**/*") if path.is_file()}
    subprocess.run([sys.executable, "-m", "pip", "-q", "wheel", "--no-deps", "./source"], check=True)
    packed = zipfile.ZipFile(next(Path().glob("*.whl"))).namelist()
    assert {name.replace("sbmlgen_backends", "backends") for name in packed if "dist-info" not in name} == expected
