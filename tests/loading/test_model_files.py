import gzip
import math
import re
from pathlib import Path

import pytest
from helpers import from_sbml, python
from hypothesis import given
from hypothesis import strategies as st

import sbmlgen

AB = sbmlgen.ab().sbml
DECAY = "J: X => ; k*X; X = 100; k = 1"
SAVED = {
    "bom": b"\xef\xbb\xbf" + AB.encode(),
    "utf-16": AB.replace("UTF-8", "UTF-16").encode("utf-16"),
    "utf-16 without mark": AB.encode("utf-16-be"),
    "latin-1": AB.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "latin-1 declared as utf-8": AB.encode("latin-1"),
    "crlf": AB.replace("\n", "\r\n").encode(),
    "leading blank lines": b"\n \n" + AB.encode(),
    "no declaration": AB.partition("\n")[2].encode(),
    "gzip": gzip.compress(AB.encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_read_like_the_clean_file(form):
    path = Path("mes modèles", "à b.XML")
    path.parent.mkdir()
    path.write_bytes(SAVED[form])
    model = sbmlgen.load(path)
    assert model.document.network == sbmlgen.ab().document.network
    assert "Függer" in model.sbml and model.horizon == 1


def test_antimony_text_loads():
    Path("m.ant").write_bytes(f"# décroissance\r\n{DECAY}".encode("utf-16"))
    assert sbmlgen.simulate("m.ant", method="ode", t_end=1)["X"][0, -1] == pytest.approx(100 / math.e)


def with_law(mathml):
    return re.sub(r"(<math[^>]*>).*?(</math>)", lambda m: m[1] + mathml + m[2], AB, count=1, flags=re.DOTALL)


def doubling_functions(count):
    functions = "".join(f"function f{i + 1}(x) f{i}(x) + f{i}(x + 1) end\n" for i in range(count))
    return f"function f0(x) x*x end\n{functions}X => ; f{count}(X); X = 1"


BAD = {
    "empty": ("", "is empty"),
    "cut short": ("\n\n" + AB[:1500], r"line \d+: not well-formed"),
    "wrong tag": (
        "\n" + AB.replace("</listOfSpecies>", "</oops>"),
        f"line {AB[: AB.index('</listOfSpecies>')].count(chr(10)) + 2}:",
    ),
    "not sbml": ("<html><body/></html>", "not valid SBML"),
    "prose": ("X => ; 1\nthis is no model", "neither SBML nor valid Antimony.*line 2"),
    "entities": (AB.replace("<sbml", '<!DOCTYPE s [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><sbml', 1), "DOCTYPE"),
    "external entity": (AB.replace("<sbml", '<!DOCTYPE s [<!ENTITY a SYSTEM "other.txt">]><sbml', 1), "DOCTYPE"),
    "deep xml": (with_law("<apply><abs/>" * 5000 + "<cn>1</cn>" + "</apply>" * 5000), "limit of 1000"),
    "deep formula": (with_law("<apply><abs/>" * 300 + "<cn>1</cn>" + "</apply>" * 300), "limit of 200"),
    "wide formula": (with_law("<apply><plus/>" + "<cn>1</cn>" * 20_000 + "</apply>"), "limit of 10000"),
    "expansion": (doubling_functions(25), "grows past the limit"),
    "unknown name": (with_law("<ci>nothing</ci>"), "'nothing', which the model does not define"),
    "code as a name": (with_law("<ci>__import__('os').getcwd()</ci>"), "does not define"),
    "duplicate id": (AB.replace('id="B"', 'id="A"'), "not valid SBML"),
    "number in base 16": (with_law('<cn type="integer" base="16">20</cn>'), "base other than 10"),
    "two start values": (AB.replace('initialAmount="60"', 'initialAmount="60" initialConcentration="1"'), "has both"),
    "parameter as a reactant": (AB.replace('species="A"', 'species="gamma"', 1), "'gamma'"),
    "no value": (AB.replace('value="1" units="rate_of_order_2"', ""), "No value is given for delta"),
}


@pytest.mark.parametrize("fault", BAD)
def test_bad_files_get_a_message(fault):
    text, message = BAD[fault]
    with pytest.raises(sbmlgen.InputError, match=message):
        sbmlgen.simulate(from_sbml(text), t_end=1)


def test_a_long_sum_within_the_limits_runs():
    model = from_sbml(with_law("<apply><plus/>" + "<cn>0</cn>" * 9000 + "</apply>"))
    assert sbmlgen.simulate(model, seed=1)["B"][0, -1] >= 40


def test_gzip_does_not_unpack_without_bound():
    Path("big.xml.gz").write_bytes(gzip.compress(b" " * 70_000_000, 1))
    with pytest.raises(sbmlgen.InputError, match="limit of 64 MiB"):
        sbmlgen.load("big.xml.gz")


@given(st.integers(0, len(AB) - 1), st.integers(1, 40), st.sampled_from(["", "<", '"', "1e999", "é", "-1"]))
def test_damage_never_gives_a_traceback(at, length, filler):
    try:
        network = from_sbml(AB[:at] + filler + AB[at + length :]).document.network
    except sbmlgen.InputError as error:
        assert str(error).endswith(".")
    else:
        assert set(network.species) <= {"A", "B"}


@pytest.mark.suites
@pytest.mark.parametrize(
    "imports", ["import tellurium, sbmlgen", "import sbmlgen; sbmlgen.ab().species; import tellurium"]
)
def test_both_import_orders_of_tellurium(imports):
    code = f"""{imports}
print(round(sbmlgen.consensus(sbmlgen.ab(A=1, B=1), backend="fsp").p_A.value, 6))
print(round(tellurium.loadSBMLModel(sbmlgen.yule().sbml).simulate(0, 1, 2)[-1, 1], 2))"""
    assert python(code).split() == ["0.318199", "16.31"]
