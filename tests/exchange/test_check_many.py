"""`check` on folders and archives, and with `strict`."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import FAULTS, cli, model_of

import sbmlgen

FILES = FAULTS / "files"
DELAYED = "X => ; delay(X, 1); X = 1"


def test_a_folder_is_checked_to_its_end():
    for folder in ("repo/deep", "repo/.venv"):
        Path(folder).mkdir(parents=True)
    model_of("X => ; X; X = 1").write("repo/good.xml")
    Path("repo/manifest.xml").write_text("<omexManifest/>")
    Path("repo/.venv/other.ant").write_text("nonsense !")
    Path("repo/deep/delayed.ant").write_text(DELAYED)
    assert "2 of 2 models pass" in cli("check", "repo").stdout
    assert "delayed.ant is valid SBML, but cannot be run" in cli("check", "repo", "--strict", status=2).stdout
    Path("repo/broken.xml").write_text("<sbml")
    printed = json.loads(cli("check", "repo", "--json", status=2).stdout)
    assert [(Path(m["name"]).name, m["valid"]) for m in printed["models"]] == [
        ("broken.xml", False),
        ("delayed.ant", True),
        ("good.xml", True),
    ]
    sbmlgen.check("repo").write("found.json")
    assert sbmlgen.load_result("found.json").to_dict() == printed


def test_each_model_of_an_experiment_with_several_tasks():
    found = sbmlgen.check(FILES / "other-model-gives-NaN.sedml", strict=True)
    assert found.valid and len(found.models) == 2
    shutil.copy(FILES / "other-model-gives-NaN.sedml", "alone.sedml")
    assert not sbmlgen.check("alone.sedml").valid


@pytest.mark.parametrize("antimony", [DELAYED, "species X = 1, Y = 1; 0 = X + Y - 2; 0 = X*Y - 3"])
def test_strict_fails_if_no_backend_can_run_the_model(antimony):
    found = sbmlgen.check(model_of(antimony), strict=True)
    assert "unrunnable" in [finding.code for finding in found.findings if finding.severity == "error"]


def test_strict_passes_what_only_one_method_can_run():
    assert sbmlgen.check(["ab", model_of("X' = -X; X = 0.5")], strict=True).valid
