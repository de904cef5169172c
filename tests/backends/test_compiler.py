"""The kernel compiler against Python itself: it gives the same results, or it refuses."""

import ast
import collections
import math
import re
import tempfile
import textwrap
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_programs import HEADER, HELPERS, PARAMETERS, arguments, program

from sbmlgen_backends.builtin import distributions, random
from sbmlgen_backends.builtin.compiler import machine_code
from sbmlgen_backends.builtin.compiler.calling import call

REFUSAL = re.compile(r"Cannot compile `(.+)` in (\w+), line (\d+): .+")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SBMLGEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("SBMLGEN_CHECK_BOUNDS", "0")


def kernel_in(source):
    path = Path(tempfile.mkdtemp(dir=".")).absolute() / "program.py"
    path.write_text(source)
    names = {"__name__": "program"}
    exec(compile(source, path, "exec"), names)
    return names["kernel"]


def with_body(body, returns="float"):
    return f"{HEADER}{HELPERS}def kernel({PARAMETERS}) -> {returns}:\n{textwrap.indent(body, '    ')}\n"


class Reference(ast.NodeTransformer):
    """Runs a program in Python, and notices where it meets a difference that the compiler's docstring lists."""

    def __init__(self, source):
        self.names, self.counted_from_end = {"seen": self.seen, "index": self.index}, False
        exec(compile(ast.fix_missing_locations(self.visit(ast.parse(source))), "reference", "exec"), self.names)

    def visit(self, node):
        computed = isinstance(node, ast.Subscript) and not re.fullmatch(r"[-\d(), ]+", ast.unparse(node.slice))
        self.generic_visit(node)
        if computed:
            node.slice = ast.Call(ast.Name("index", ast.Load()), [node.slice], [])
        if isinstance(node, ast.Name | ast.Subscript | ast.BinOp | ast.UnaryOp | ast.Call):
            loaded = isinstance(getattr(node, "ctx", ast.Load()), ast.Load)
            return ast.Call(ast.Name("seen", ast.Load()), [node], []) if loaded else node
        return node

    def seen(self, value):
        value = value.item() if isinstance(value, np.int32 | np.int64 | np.float64) else value
        if isinstance(value, complex) or isinstance(value, int) and not -(2**63) <= value < 2**63:
            raise OverflowError
        return value

    def index(self, value):
        parts = value if isinstance(value, tuple) else [value]
        self.counted_from_end |= any(isinstance(part, int) and part < 0 for part in parts)
        return value

    def run(self, args):
        self.counted_from_end = False
        try:
            with np.errstate(all="ignore"):
                return self.names["kernel"](*args)
        except Exception as error:
            return error


def outcome(results, args):
    """As text, which tells 0.0 from -0.0 and takes NaN to equal itself."""
    results = [*results] if isinstance(results, tuple) else [results, 0]
    return repr([[*map(float, results)], *(arg.tolist() for arg in args if isinstance(arg, np.ndarray))])


def compare(source, monkeypatch, checked=False, inputs=range(6)):
    """What came of each input. Anything but Python's outcome or a proper refusal fails."""
    kernel, reference = kernel_in(source), Reference(source)
    for seed in inputs:
        theirs, ours = arguments(seed), arguments(seed)
        wanted = reference.run(theirs)
        unsafe = isinstance(wanted, Exception) or reference.counted_from_end
        monkeypatch.setenv("SBMLGEN_CHECK_BOUNDS", str(int(checked or unsafe)))
        try:
            found = call(kernel, *ours)
        except TypeError as error:
            assert (named := REFUSAL.fullmatch(str(error))), error
            assert f"def {named[2]}(" in source and 0 < int(named[3]) <= source.count("\n")
            yield "refused"
            return
        except IndexError as error:
            found = error
        if isinstance(wanted, ArithmeticError) or isinstance(wanted, ValueError) and "unpack" not in str(wanted):
            yield "undefined"
        elif isinstance(wanted, IndexError) or reference.counted_from_end and isinstance(found, IndexError):
            assert isinstance(found, IndexError)
            yield "out of range"
        else:
            assert not isinstance(wanted, Exception) and not isinstance(found, Exception), (seed, wanted, found)
            assert outcome(found, ours) == outcome(wanted, theirs), seed
            yield "equal"


@pytest.mark.parametrize(
    "seeds",
    [range(100), *(pytest.param(range(n, n + 1000), marks=pytest.mark.verify) for n in range(100, 4100, 1000))],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::SyntaxWarning")
def test_random_programs_do_what_python_does_or_are_refused(seeds, monkeypatch):
    tally = collections.Counter()
    for seed in seeds:
        try:
            tally.update(set(compare(program(seed), monkeypatch, checked=seed % 2)))
        except Exception as error:
            error.add_note(f"Program {seed}:\n{program(seed).partition(HELPERS)[2]}")
            raise
    print(tally)
    assert tally["equal"] > 0.4 * len(seeds) and tally["refused"] and tally["out of range"]


TRANSLATED = [
    "t = 0\nfor k in range(1, 9, 3):\n    t += k\nfor k in range(4, -4, -2):\n    t = 2 * t + k\nreturn float(t)",
    "for k in range(0x7FFFFFFFFFFFFFFD, 0x7FFFFFFFFFFFFFFF, 5):\n    if k < 0:\n        return 1.0\nreturn 2.0",
    "i = -1\nreturn float(i % 3)",
    "for k in range(3):\n    if k == i:\n        break\nelse:\n    return 1.0\nreturn 2.0",
    "while i > 5:\n    i >>= 9\nelse:\n    x = 4.0\nreturn x",
    "while True:\n    row = table[i % 3]\n    i += 1\n    if i % 2:\n        break\nreturn float(row[0])",
    "ints[0] = abs(-(2**53) - 1 - ints[0] % 2 * 2)\nreturn 0.0",
    "i = -8\nreturn float(i >> 1)",
    "i, j = -8, 64\nreturn float(i >> j) + float(words[0] << 64)",
    "words[0] = 0x8000000000000000\nreturn float(words[0]) if words[0] > 1 else 0.0",
    "i = 5\nreturn float(i < 3 in (5, 3)) + 2 * float(i < 7 in (7, 3))",
    "return float(i < j < noted(ints, 7))",
    "ints[noted(ints, 1)] += 1\nreturn 0.0",
    "return float(i or 7) + (x and 2.5)",
    "return same(0.25)",
    "return float(len(PAIR) + PAIR[-1] + table[-1, -2])",
    "return float(lowest_bit(i) + lowest_bit(i - i))",
]


@pytest.mark.parametrize("body", TRANSLATED)
def test_constructs_that_have_pythons_meaning(body, monkeypatch):
    source = "from sbmlgen_backends.builtin.compiler.values import lowest_bit\n" + with_body(body)
    assert set(compare(source, monkeypatch)) == {"equal"}


REFUSED = [  # the body, what the refusal quotes, and its line in the body
    ("for k in range(0, 9, i):\n    x += 1\nreturn x", "for k in range(0, 9, i):", 1),
    ("return float(i % j)", "i % j", 1),
    ("return x % 3", "x % 3", 1),
    ("return math.log(8, 2)", "math.log(8, 2)", 1),
    ("return max(x, y, key=abs)", "max(x, y, key=abs)", 1),
    ("return halved(*(x,))", "*(x,)", 1),
    ("row = table[0]\nif p:\n    row = table[1]\nreturn float(row[0])", "row = table[1]", 3),
    ("t = (i, j)\nfor k in range(3):\n    t = (t[1], k)\nreturn float(t[0])", "t = (t[1], k)", 3),
    ("if p:\n    z = 1.0\nreturn z", "z", 3),
    ("for k in range(i):\n    x += 1\nreturn float(k)", "k", 3),
    ("if p and (z := x) > 0:\n    x = 1.0\nreturn z", "z", 3),
    ("x = i\nreturn x", "x = i", 1),
    ("i = x\nreturn x", "i = x", 1),
    ("return x if p else i", "x if p else i", 1),
    ("return max(x, i)", "max(x, i)", 1),
    ("return x or i", "x or i", 1),
    ("return i", "return i", 1),
    ("return float(i < x)", "i < x", 1),
    ("return i / j", "i / j", 1),
    ("return float(i**2)", "i ** 2", 1),
    ("return float(x in (x, y))", "x in (x, y)", 1),
    ("return float(i is j)", "i is j", 1),
    ("return float(flags[0] + flags[1])", "flags[0] + flags[1]", 1),
    ("return float(words[0] < i)", "words[0] < i", 1),
    ("return float(i + 2**63)", "i + 2 ** 63", 1),
    ("return (x, y)[2]", "(x, y)[2]", 1),
    ("return reals[p]", "reals[p]", 1),
    ("return 1.0 if reals else 0.0", "1.0 if reals else 0.0", 1),
    ("table[0, 0] = i\nreturn x", "table[0, 0] = i", 1),
    ("table[0] = 1\nreturn x", "table[0] = 1", 1),
    ("x += LIMIT\nLIMIT = 2\nreturn x", "LIMIT", 1),
    ("range = max\nfor k in range(1, 3):\n    x += 1\nreturn x", "for k in range(1, 3):", 2),
    ("if False:\n    yield\nreturn x", "(yield)", 2),
    ("if p:\n    return x", f"def kernel({PARAMETERS}) -> float:", 0),
]


@pytest.mark.parametrize(("body", "quoted", "line"), REFUSED)
def test_a_refusal_names_the_construct_the_function_and_the_line(body, quoted, line):
    kernel = kernel_in(with_body(body))
    with pytest.raises(TypeError) as refusal:
        call(kernel, *arguments(0))
    wanted = quoted, "kernel", str(kernel.__code__.co_firstlineno + line)
    assert REFUSAL.fullmatch(str(refusal.value)).groups() == wanted


@pytest.mark.parametrize(
    "source",
    [
        "def kernel(x, by=2.0) -> float:\n    return x",
        "def kernel(*x) -> float:\n    return x",
        "def kernel(x):\n    return x",
        "def kernel(x) -> tuple[float, float, float]:\n    return x, x, x",
        "def kernel(x) -> float:\n    return kernel(x - 1) if x > 0 else x",
        "k = 1.0\ndef outer(k):\n    def kernel(x) -> float:\n        return k\n    return kernel\nkernel = outer(2.0)",
        "import functools\ndef plain(x) -> float:\n    return x\nkernel = functools.wraps(plain)(lambda x: -x)",
    ],
)
def test_functions_that_are_refused(source):
    with pytest.raises(TypeError, match=REFUSAL):
        call(kernel_in(source), 1.0)


@pytest.mark.parametrize(
    "value", [np.float32(1.5), 2**64, np.array(1.5), np.ones(2, np.float32), np.ones(4)[::2], (1,)]
)
def test_arguments_that_are_refused(value):
    with pytest.raises(TypeError, match="A kernel cannot take"):
        call(kernel_in("def kernel(x) -> float:\n    return 1.0"), value)


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        ("(one << 62) * 2", -(2.0**63)),
        ("np.uint64(-one)", 2.0**64),
        ("one << -one", 0),
        ("int(one * 1e30)", 2.0**63),
        ("int(one * math.nan)", 0),
        ("-1 / (one * 0.0)", -math.inf),
        ("math.log(-one)", math.nan),
        ("(one * -8.0) ** 0.5", math.nan),
        ("math.exp(one * 1000)", math.inf),
        ("math.gamma(one * 4.5) + math.lgamma(one * 4.5)", math.gamma(4.5) + math.lgamma(4.5)),
    ],
)
def test_the_listed_differences(expression, wanted):
    kernel = kernel_in(f"{HEADER}def kernel(one) -> float:\n    return float({expression})")
    assert call(kernel, 1)[0] == pytest.approx(wanted, rel=1e-14, nan_ok=True)


@pytest.mark.parametrize(
    "access", ["reals[3]", "reals[-4]", "reals[k - 4]", "table[0, k]", "table[k][0]", "(x, y, x)[k]", "reals[k << 40]"]
)
def test_an_index_out_of_range_raises_and_stops_the_kernel(access, monkeypatch):
    monkeypatch.setenv("SBMLGEN_CHECK_BOUNDS", "1")
    inner = f"def inner(reals, table, x, y, k) -> float:\n    return float({access})\n"
    body = "ints[0] = 11\ninner(reals, table, x, y, len(ints))\nints[0] = 22\nreturn x"
    args = arguments(0)
    with pytest.raises(IndexError, match="in inner, line 2"):
        call(kernel_in(inner + with_body(body)), *args)
    assert args[0][0] == 11


def test_checked_code_is_cached_apart_and_writes_nothing_out_of_range(monkeypatch):
    kernel, block = kernel_in("def kernel(cells, i, x) -> None:\n    cells[i] = x"), np.zeros(3)
    call(kernel, block[:2], 2, 1.0)
    monkeypatch.setenv("SBMLGEN_CHECK_BOUNDS", "1")
    with pytest.raises(IndexError, match=r"cells\[i\]"):
        call(kernel, block[:2], 2, 2.0)
    assert block[2] == 1


def test_code_for_one_processor_is_not_given_to_another(monkeypatch):
    (name, features), compiled_for = machine_code._processor(), []
    processors = [(name, features), ("generic" if name != "generic" else "", features), (name, "" if features else ",")]

    def write():
        compiled_for.append(machine_code._processor())
        return "define void @entry() { ret void }"

    for processor in processors * 2:
        monkeypatch.setattr(machine_code, "_processor", lambda processor=processor: processor)
        machine_code.address_of("entry", "nothing", write)
    assert compiled_for == processors


def every_construct(table: np.ndarray, flags: np.ndarray, n: int, x: float) -> tuple[int, float]:
    total, count = 0.0, 0
    for i in range(1, len(table)):
        for entry in table[i]:
            if entry in (3, 4) or -2 < entry <= n and not flags[i]:
                continue
            total += float(entry) / 4 if flags[i] else max(float(entry), x, -1.0)
            count, flags[i] = count + (entry > 0), not flags[i]
        if (room := n - count) < 0:
            break
        while room % 3:
            room >>= 1
            total = -total
    for option in (x, 2.0, float(table[-1, 0])):
        total += abs(option) ** 2
    return count, total


@given(st.lists(st.integers(-9, 9), min_size=12, max_size=12), st.integers(0, 9), st.floats(-5, 5))
def test_compiled_code_does_what_python_does(entries, n, x):
    table, flags = np.array(entries, np.int32).reshape(4, 3), np.zeros((2, 4), bool)
    assert call(every_construct, table, flags[0], n, x) == pytest.approx(every_construct(table, flags[1], n, x))
    assert (flags[0] == flags[1]).all()


@pytest.mark.parametrize("kind", range(12))
def test_compiled_draws_equal_interpreted_ones(kind):
    streams, args = np.tile(random.ensemble_key(kind), (2, 1)), (kind, 40.0, 0.3, -math.inf, math.inf)
    with np.errstate(over="ignore"):
        for _ in range(20):
            wanted = distributions.bounded_draw(streams[0], *args)
            assert call(distributions.bounded_draw, streams[1], *args)[0] == pytest.approx(wanted, nan_ok=True)
