import itertools
from pathlib import Path

import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st

import sbmlgen
from sbmlgen.circuits.sources import read_logic

EXAMPLES = ROOT / "examples" / "circuits"


@given(
    st.lists(st.sampled_from("01x"), min_size=8, max_size=8),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from([("0", "1"), ("FALSE", "TRUE"), ("0.0", "1.0")]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Ma table de vérité\r\n\r\n"]),
)
def test_truth_tables_as_spreadsheets_save_them(outputs, separator, words, encoding, title):
    rows = list(zip(itertools.product((0, 1), repeat=3), outputs, strict=True))
    lines = [
        ["in 1", "b", "é", "y"],
        *([*(words[bit] for bit in bits), out if out == "x" else words[int(out)]] for bits, out in rows[::-1]),
    ]
    Path("t.CSV").write_bytes((title + "\r\n".join(map(separator.join, lines))).encode(encoding))
    logic = read_logic("t.CSV")
    assert logic.inputs == ["in_1", "b", "e"]
    assert all(
        out == "x" or logic.evaluate(dict(zip(logic.inputs, bits, strict=True)))["y"] == int(out) for bits, out in rows
    )


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("x.txt", "y = a & b\nz = y &", "line 2: expected a name"),
        ("x.txt", "\np = q & a\nq = p | b", "line 2: the logic has a loop"),
        ("x.txt", "input a\ny = a & b", "line 2: 'b' is used but never set"),
        ("x.txt", "y = a\ny = b", "line 2: 'y' is already set on line 1"),
        ("x.txt", "y = " + "(" * 500 + "a", "nested deeper"),
        ("x.bench", "INPUT(1)\nOUTPUT(2)\n2 = DFF(1)", "line 3: DFF is a latch"),
        ("x.bench", "INPUT(a)\nOUTPUT(y)\ny = NAND(a, q)", "line 3: 'q' is used but never set"),
        ("x.bench", "INPUT(a)\nOUTPUT y", "line 2: cannot read"),
        ("x.csv", "a,b,y\n0,0,1\n0,1,1\n1,0,2\n1,1,0", "line 4: '2' under 'y'"),
        ("x.csv", "a,b,y\n0,0,1\n0,1,1\n1,1,0", "no row for a=1, b=0"),
        ("x.csv", "a,b,y\n0,0,1\n0,1,1\n0,1,0\n1,1,0", "line 4: the inputs a, b repeat those of line 3"),
    ],
)
def test_faulty_sources_get_their_line(file, text, message):
    Path(file).write_text(text)
    with pytest.raises(sbmlgen.InputError, match=message):
        sbmlgen.circuit(file)


def test_words_for_constants_and_a_mistyped_file():
    assert sbmlgen.circuit("y = a & True", inputs={"a": 1}).annotation.expected == {"y": 1}
    with pytest.raises(sbmlgen.InputError, match="Cannot read adder"):
        sbmlgen.truth("adder")


@pytest.mark.verify  # Yosys takes over a minute to start for the first time
def test_verilog():
    """One test, since Yosys takes two minutes to start for the first time."""
    result = sbmlgen.truth(EXAMPLES / "adder8.v", rows=100, runs=2, seed=1)
    assert result.passed and result.sampled and len(result.rows) == 100
    for row in result.rows:
        a, b = (sum(row.inputs[f"{bus}{i}"] << i for i in range(8)) for bus in "ab")
        assert sum(row.outputs[f"sum{i}"].expected << i for i in range(9)) == a + b
    expected = sbmlgen.circuit(EXAMPLES / "adder8.v", inputs={"a": 200, "b": 100}).annotation.expected
    assert sum(bit << i for i, bit in enumerate(expected.values())) == 300
    Path("x.v").write_text("module m(input [1:0] b, input b0, output y); assign y = b[0] & b0; endmodule")
    assert sbmlgen.circuit("x.v", inputs={"b": 1, "b0": 1}).annotation.expected == {"y": 1}
    for body, message in (
        ("reg r;\nalways @* if (a) r = b;\nassign y = r;", "line 3: the design has a latch"),
        ("wire p;\nassign p = y & a;\nassign y = p | b;", "line [34]: the logic has a loop"),
        ("\nassign y = a & q;", "line 3: .*q"),
        ("wire p;\nassign y = a & p;", "line 3: 'p' is used but never set"),
        ("assign y = a;\nassign y = b;", "line 3: .* is driven twice"),
        ("\nassign y = a ? b : 1'bz;", "line 3: a value is left undefined"),
        ("\nassign y = a &;", "line 3: syntax error"),
    ):
        Path("x.v").write_text(f"module m(input a, input b, output y);\n{body}\nendmodule\n")
        with pytest.raises(sbmlgen.InputError, match=message):
            sbmlgen.circuit("x.v")
