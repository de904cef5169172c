"""Every refusal that suggests an option is provoked, and then its advice is followed."""

import ast
import re
import shlex
from pathlib import Path

import pytest
from faulty_backends import Broken, RoadRunnerWithWrongRate
from helpers import FAULTS, ROOT, cli, model_of

import sbmlgen
from sbmlgen.engine import registry

LARGE = "ab --set A=4400000 --set B=3600000"
SLOW = "run conjugation --method ssa --runs 200 --backend roadrunner"
QUICK_FIT = "-o f --starts 1 --no-intervals"
FILES = {
    "half.ant": "X => ; X; X = 0.5",
    "inflow.ant": "=> X; k; X => ; X; X = 0; k = 1",
    "halves.ant": "A => ; A; B => ; 9*B; A = 0.5; B = 0.5",
    "molar.ant": "unit substance = mole; compartment c = 1; species X in c = 0; => X; 1e-9",
    "halved.ant": "=> X; 0; X = 3; E: at time > 0.5: X = X / 2",
    "drawn.ant": "X => ; X; X = poisson(5)",
    "laplace.ant": "X => ; p*X; X = 1; p = laplace(5, 1)",
    "three.ant": "species A = 2, B = 2; C => ; C; C = 2; D => ; D; D = 3",
    "ruled.ant": "species X = 4; X' = -X",
    "delayed.ant": "X => ; X; X = 4; E: at 0.5 after time > 1: X = 9",
    "declined.ant": "compartment c := 1 + floor(time); species X in c = 1; X => ; X",
    "a.csv": "time,A,B\n0,1,2\n1,2,3\n",
    "b.csv": "time,A,C\n0,1,2\n1,2,3\n",
    "blanked.csv": "time,A\n0,-1\n1,2\n",
    "dying.csv": "time,A,death\n1,50,0.1\n1,40,0.5\n",
    "plate.csv": "well,time [h],GFP,RFP\n" + "".join(f"A1,{t},{2**t},{3**t}\n" for t in range(8)),
    "holes.csv": "time,A,B\n0,1,2\n1,2,nan\n",
}
NUMBER = r"(\d[\d.e+-]*\d|\d)"

# A command, words of its refusal, and what to add (or, after "drop", to take out). A {} is filled from the message.
CASES = [
    (f"consensus {LARGE} --runs 20 --backend fsp", "or sample with", "--backend builtin"),
    (f"run {LARGE} --backend fsp", "or sample with", "--backend builtin"),
    (
        "consensus approximate_majority --set k=0.1 --set capacity=1000 --backend fsp",
        "or sample with",
        "--backend builtin",
    ),
    ("run yule --t-end 5 --backend fsp", "or sample with", "--backend builtin"),
    (SLOW, "This would take", "--method tau --backend builtin"),
    ("run ab --method ssa --t-end 100", "This run cannot finish", "--t-end {}"),
    ("run ab --method ssa --t-end 100", "This run cannot finish", "--method ode"),
    ("run yule --method ode --t-end 1000", "This run cannot finish", "--t-end {}"),
    ("run ab --runs 1e9 --points 1000", "GiB are free", "--runs 10 --points 10"),
    ("run yule --backend fsp --t-end 0.1 --points 20000", "keeps a distribution for every time", "--points 11"),
    ("run ab --t-start 5", "must be before the end time", "--t-end 5.1"),
    ("run ab --times 0,1 --points 3", "lists every output time", "drop --points"),
    ("run ab --backend copasi --runs 2000 --timeout 0.01", "or ask for less", "--timeout 100"),
    ("run ab --backend crashing", "Try another", "--backend builtin"),
    ("run ab --backend hanging", "or set a longer", "--backend builtin"),
    ("run half.ant --method ssa", ", or use ", "--method ode"),
    ("run half.ant --method ssa", ", or use ", "--particles-per-unit 100"),
    ("run molar.ant --method ssa", "Every run would stay at 0", "--particles-per-unit 1e10"),
    ("run molar.ant --method ssa", "Every run would stay at 0", "--method ode"),
    ("run halved.ant --method ssa --backend roadrunner", "Round it in the model", "--method ode"),
    ("run ruled.ant --method ssa", "None can with", "--method ode"),
    ("run delayed.ant --method ode --until X<2", "Drop ", "drop --until"),
    ("run unset.xml", "No value is given", "--set k=1"),
    ("run nand --plot x.png --plot-kind phase", "A phase plane shows two", "--plot-species A_0,Y_1"),
    ("run declined.ant --method ode --backend bngsim", "bngsim declines", "--backend roadrunner"),
    ("consensus nand", "Consensus is between two", "--species Y_0,A_0"),
    ("consensus halves.ant", "Count a large share", "--purity 0.99"),
    (
        "threshold ab --vary A=9000..9900 --set B=9000 --success 0.9999999999",
        "No exact answer is within",
        "--success 0.9",
    ),
    ("consensus three.ant --backend fsp", "so consensus never comes", "--species C,D"),
    ("consensus ab --t-end 1e9 --runs 5 --backend gillespy2", "for its clock", "--t-end 100"),
    ("threshold ab --set B=3 --vary A=1..9 --success 0.5 --by 1", "go together", "--of B==0"),
    (
        "threshold nand --vary n=1..200 --success 0.5 --runs 40 --seed 1 --backend fsp",
        "gate's output",
        "--backend builtin",
    ),
    ("sweep ab --vary A=5,6 --runs 5 --workers 1 -o s --measure gate", "is no gate or circuit", "--measure final"),
    ("sweep ab --vary A=5,6 --runs 5 --workers 1 -o s --measure consensus --select A", "belong to", "--measure final"),
    ("sweep ab --vary A=5,6 --runs 5 --workers 1 -o s --measure probability --of B==0", "go together", "--by 1"),
    ("export ab -o x.out", "export target", "--to sbml"),
    ("export ab -o x.cps --portable", "Only SBML takes", "drop --portable"),
    ("export ab -o x.omex --until A==0", "cannot hold a stop condition", "drop --until"),
    ("export ab -o x.out --to omex --times 0,1,3", "only evenly spaced times", "--to tellurium"),
    ("export ab -o x.out --to tellurium --method tau", "has no method", "--to copasi"),
    ("export ab -o x.out --to tellurium --method tau", "has no method", "--method ssa"),
    ("export drawn.ant -o x.xml --portable", "No portable form", "drop --portable"),
    ("export yule --set dilute=2 --set every=1 -o x.cps --method ssa", "cannot make the random", "--method ode"),
    (f"run {FAULTS}/files/copasi-repeat-continues-from-state.cps", "is to go on from the state", "--runs 1"),
    ("steady drawn.ant", "is a random draw, so each run", "--set X=4"),
    ("steady inflow.ant --backend wrong", "comes to rest at", "drop --backend"),
    (
        "sweep half.ant --vary X=5,6 --workers 1 -o s --measure steady --method ssa",
        "is one of the rate equations",
        "drop --method",
    ),
    (f"fit ab {QUICK_FIT}", "Give a PEtab problem alone", "--data a.csv --free delta"),
    (f"fit ab --data a.csv {QUICK_FIT}", "Name the values to fit", "--free gamma"),
    (f"fit ab --data blanked.csv --free gamma --noise log-normal {QUICK_FIT}", "is not above 0, so", "--noise normal"),
    (f"fit ab --data dying.csv --free gamma {QUICK_FIT}", "has other reactions or events", "--set death=1"),
    ("export laplace.ant -o x.out --to copasi --method ode", "COPASI cannot draw a start", "--to tellurium"),
    ("growth plate.csv -o rates", "has the channels", "--channel GFP"),
    ("diff a.csv b.csv", "The species do not match", "--species A"),
    ("diff a.csv holes.csv", "has missing or infinite values", "--species A"),
]


@pytest.fixture
def files_and_backends(monkeypatch):
    for name, text in FILES.items():
        Path(name).write_text(text)
    unset = model_of("X => ; k * X; X = 4; k = 1").sbml.replace('id="k" value="1"', 'id="k"')
    Path("unset.xml").write_text(unset)
    crashing, hanging = Broken("raise"), Broken("hang")
    wrong = RoadRunnerWithWrongRate("k", 2)
    crashing.name, hanging.name, wrong.name, wrong.aliases = "crashing", "hanging", "wrong", ()
    ours = registry._our_backends()
    registry.all_backends()  # so that its cache is filled without these
    monkeypatch.setattr(registry, "_our_backends", lambda: (*ours, crashing, hanging, wrong))


def followed(words, advice, said):
    flags = re.findall(r"--[\w-]+", advice)
    assert all(flag in said for flag in flags), said
    if advice.startswith("drop"):
        at = words.index(flags[0])
        return words[:at] + words[at + 1 + (at + 1 < len(words) and not words[at + 1].startswith("-")) :]
    number = re.search(rf"{flags[0]} \w+ {NUMBER}", said)
    return words + shlex.split(advice.format(number and number[1]))


@pytest.mark.parametrize(("command", "says", "advice"), CASES)
def test_the_advice_of_a_refusal_works(command, says, advice, files_and_backends, monkeypatch):
    if "hanging" in command:
        monkeypatch.setattr("sbmlgen.engine.limits.longest_silence", lambda *job: 0.5)
        monkeypatch.setattr("sbmlgen.engine.limits.SILENCE_SECONDS", 0.5)
    words = shlex.split(command)
    said = cli(*words, status=(2, 3)).stderr
    assert says in said
    cli(*followed(words, advice, said))


def test_what_compare_leaves_out_for_time_comes_back_with_a_larger_budget():
    command = "compare ab --method ssa --backend builtin --backend roadrunner --runs 100 --seed 1 --budget"
    assert "raise --budget to include it" in cli(*command.split(), "0.001", status=(2, 4)).stdout
    assert "Left out" not in cli(*command.split(), "100").stdout


def test_a_sweep_takes_the_example_that_it_suggests():
    with pytest.raises(sbmlgen.InputError, match="needs something to vary") as refusal:
        sbmlgen.sweep("ab", {}, "s")
    example = ast.literal_eval(re.search("{.*}", str(refusal.value))[0])
    assert set(sbmlgen.sweep("ab", example, "s", runs=5, workers=1).A) == {40, 50, 60}


def source_statements():
    for path in (*ROOT.glob("sbmlgen/**/*.py"), *ROOT.glob("backends/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.Raise | ast.Return)
                or isinstance(node, ast.Expr)
                and "notice(" in ast.unparse(node)
            ):
                texts = [n.value for n in ast.walk(node) if isinstance(n, ast.Constant) and isinstance(n.value, str)]
                yield path.relative_to(ROOT), node, "|".join(texts)


def test_no_refusal_with_an_option_is_missing_here():
    covered = [says for _, says, _ in CASES] + ["to include it", "particles_per_unit", "The columns are amounts"]
    covered.append("fsp would take more than 10 s")  # in test_claims.py
    covered += ["Other tools draw fractions", " (From "]  # in test_uncertainty.py
    advising = [
        (str(path), text)
        for path, node, text in source_statements()
        if not isinstance(node, ast.Expr) and re.search(r"\boption\(", ast.unparse(node)) and path.parts[1] != "cli"
    ]
    assert len(advising) > 25
    assert [(path, text) for path, text in advising if not any(says in text for says in covered)] == []


def test_no_message_spells_a_flag_by_itself():
    """Whole commands, in backticks, are right from anywhere."""
    messages = [
        text for path, node, text in source_statements() if not isinstance(node, ast.Return) and "cli" not in path.parts
    ]
    assert [text for text in messages if re.search(r"(?<![\w-])--[a-z]", re.sub("`.*?`", "", text))] == []


@pytest.mark.parametrize("backend", ["builtin", "roadrunner"])
def test_python_gets_advice_in_its_own_spelling(backend):
    """libRoadRunner's refusal is worded in another process."""
    with pytest.raises(sbmlgen.Refusal, match='or use method="ode"'):
        sbmlgen.simulate(
            model_of(FILES["half.ant" if backend == "builtin" else "halved.ant"]), backend=backend, method="ssa"
        )
