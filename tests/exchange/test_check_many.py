"""`check` on folders and archives, and with `strict`."""

import gzip
import json
import shutil
from pathlib import Path

import pytest
import sedml_documents as sed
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


def test_what_a_folder_must_not_pass_over():
    for folder in ("repo", "elsewhere"):
        Path(folder).mkdir()
    Path("repo/typo.xml").write_text(model_of("X => ; X; X = 1").sbml.replace("sbml ", "sbm ").replace("sbml>", "sbm>"))
    Path("repo/notes.xml").write_text("<notes/>", encoding="utf-16")
    Path("repo/notes.xml.gz").write_bytes(gzip.compress(b"<notes/>"))
    Path("elsewhere/linked.ant").write_text("nonsense !")
    for name, target in (("link", "elsewhere"), ("loop", "repo")):
        Path("repo", name).symlink_to(Path(target).absolute())
    assert {Path(m.name).name: m.valid for m in sbmlgen.check("repo").models} == {
        "linked.ant": False,
        "typo.xml": False,
    }


@pytest.mark.parametrize(
    "parts",
    [
        {"tasks": sed.task() + sed.task("u", model="nothing")},
        {
            "tasks": sed.task() + sed.task("u", course="fba"),
            "courses": sed.course() + sed.course("fba", how=sed.algorithm(437)),
        },
        {"generators": [sed.generator("g", sed.X.replace("'X'", "'nothing'"))]},
        {"antimony": "X' = -X; X = 0.5", "courses": sed.course(how=sed.algorithm(29))},
        {"models": sed.model() + sed.model("unused", source="missing.xml")},
    ],
)
def test_strict_fails_an_experiment_with_a_part_that_cannot_be_run(parts):
    assert not sbmlgen.check(sed.write(**parts), strict=True).valid


def test_an_imported_file_of_functions_is_no_model():
    Path("repo").mkdir()
    Path("repo/laws.ant").write_text("function twice(x)\n2*x\nend\n")
    Path("repo/decay.ant").write_text('import "laws.ant"\nX => ; twice(X); X = 1\n')
    found = sbmlgen.check("repo", strict=True)
    assert found.valid and len(found.models) == 1


def test_an_archive_of_models_alone():
    path = sed.archive({f"{name}.xml": model_of(f"{name} => ; {name}; {name} = 1").sbml for name in "AB"})
    assert [part.valid for part in sbmlgen.check(path).models] == [True, True]


def test_a_broken_model_that_no_task_uses():
    members = {name: Path(name).read_text() for name in (sed.write(), "model.xml")}
    assert sbmlgen.check(sed.archive(members)).valid
    assert not sbmlgen.check(sed.archive({**members, "other.xml": members["model.xml"][:900]})).valid
