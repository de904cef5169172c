import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from helpers import ROOT


def clone():
    subprocess.run(["git", "clone", "-q", ROOT, "clone"], check=True)
    return Path("clone").absolute()


@pytest.mark.verify
def test_make_demo_in_a_fresh_clone():
    folder = clone()
    printed = subprocess.run(["make", "demo"], cwd=folder, check=True, capture_output=True, text=True).stdout
    assert printed.count(".xml: agree") == 3 and printed.count(", right") == 4
    assert (folder / "demo/report.html").exists()


@pytest.mark.verify
@pytest.mark.parametrize("route", ["folder", "wheel", "git"])
def test_installs_work_outside_the_checkout(route):
    folder = clone()
    subprocess.run([sys.executable, "-m", "venv", "env"], check=True)
    pip, target = (
        ["env/bin/python", "-m", "pip", "-q"],
        {"folder": str(folder), "git": f"git+{folder.as_uri()}"}.get(route),
    )
    if target is None:
        subprocess.run([*pip, "wheel", "--no-deps", folder], check=True)
        (target,) = Path().glob("*.whl")
    subprocess.run([*pip, "install", target], check=True)
    first_run = "import sbmlgen; print(sbmlgen.simulate('ab', method='ode'))"
    subprocess.run([Path("env/bin/python").absolute(), "-c", first_run], cwd=folder, check=True)
    folder.rename("gone")
    command = ["env/bin/sbmlgen", "compare", "ab", "--runs", "50", "--seed", "1", "--report", "r.html"]
    assert "ab: agree" in subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.mark.verify
def test_the_demo_runs_on_the_declared_minimum_versions():
    folder = clone()
    declared = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["dependencies"]
    oldest = [requirement.partition(",")[0].replace(">=", "==") for requirement in declared]
    subprocess.run([sys.executable, "-m", "venv", "env"], check=True)
    subprocess.run(["env/bin/python", "-m", "pip", "-q", "install", *oldest, folder], check=True)
    demo = subprocess.run(["env/bin/python", folder / "examples/demo.py", "demo"], capture_output=True, text=True)
    assert demo.stdout.count(".xml: agree") == 3 and demo.stdout.count(", right") == 4, demo.stdout + demo.stderr
    # The demo reads no units, archives or sweeps, which is where the other libraries come in.
    for command in (
        "export yule --set doubling=20min --method ode -o yule.omex",
        "execute yule.omex -o out",
        "sweep ab --vary A=5,6 --runs 5 -o sweep",
    ):
        subprocess.run(["env/bin/sbmlgen", *command.split()], check=True)
