"""Random programs for the kernel compiler: mostly well typed, with an oddity here and there. All of them end."""

import math
import random

import numpy as np

HEADER = "import math\nimport numpy as np\nLIMIT = 3\nPAIR = (2, -5)\n"
PARAMETERS = "ints, reals, flags, words, table, i, j, x, y, p"
ARRAYS = {"int": "ints", "float": "reals", "bool": "flags", "word": "words"}
VARIABLES = {"int": ["i", "j"], "float": ["x", "y"], "bool": ["p"], "word": ["w"]}
VALUES = {
    "int": [0, 1, 2, 3, 5, 7, -1, -2, -3, -8, 2**31, -(2**53) - 1],
    "float": [0.0, -0.0, 0.5, 1.0, -1.5, 2.0, 3.25, -7.0, 0.1, 2.0**53, math.inf, -math.inf, math.nan],
    "bool": [False, True],
    "word": [0, 1, 6, 2**63, 2**63 + 12345, 2**64 - 1],
}
CHOICES = {
    "compare": ["<", "<=", ">", ">=", "==", "!="],
    "exact": ["+", "-", "*", "&", "|", "^"],
    "real": ["+", "-", "*", "/"],
    "operator": ["+", "-", "*", "/", "//", "%", "&", "|", "^", "@"],
    "logic": ["and", "or"],
    "extreme": ["min", "max"],
    "math": [f"math.{name}" for name in ["exp", "log", "log1p", "sqrt", "sin", "cos", "atan", "tanh", "asinh", "acos"]],
    "round": ["np.floor", "np.ceil", "np.rint"],
    "builtin": ["abs", "min", "max", "int", "float", "bool", "len", "round"],
    "library": ["math.log", "math.floor", "math.nextafter", "np.floor", "np.uint64"],
    "step": ["1", "2", "3", "-1", "-2"],
    "count": ["0", "1", "3", "31", "63", "64", "70"],
    "row": ["0", "1", "2", "-1", "-3"],
}

# In a template, <name> is an expression of that type or one of those choices.
USUAL = {
    "int": """
        <int> <exact> <int>; <int> <exact> <bool>; <int> % 3; <int> % 8; -<int>; abs(<int>); <int> >> <count>
        <int> << 2; <int> >> (<int> % 70); <extreme>(<int>, <int>); int(<float>); int(<bool>); <int> <logic> <int>
        table[<index>, <index>]; table[<index>][<index>]; len(reals); table.shape[1]; LIMIT; PAIR[<int> % 2]
        (<int>, <int>, <int>)[<index>]; noted(ints, <int>); (j := <int>); both(<int>, <float>)[0]""",
    "float": """
        <float> <real> <float>; <float> <real> <int>; <bool> * <float>; -<float>; abs(<float>); float(<any>)
        <extreme>(<float>, <float>, <float>); <math>(<float>); <math>(<int>); <round>(<float>); <float> ** 2
        abs(<float>) ** <float>; math.nextafter(<float>, <float>); table[0, <index>] / 3; <float> <logic> <float>
        halved(<float>); halved(<int>); both(<int>, <float>)[-1]; (y := <float>)""",
    "bool": """
        <int> <compare> <int>; <float> <compare> <float>; <word> <compare> <word>; <float> <compare> 1; not <any>
        <int> <compare> <int> <compare> noted(ints, <int>); <float> <compare> <float> <compare> <float>; bool(<any>)
        <bool> <logic> <bool>; <bool> <logic> noted(ints, <int>) > 0; <bool> ^ <bool>; <bool> & <bool>
        <int> in (1, <int>); <int> not in PAIR; <int> < <int> in (0, 1, 2); not (<any> <logic> <any>); ints is None
        <word> <compare> 6; <bool> <compare> <bool>""",
    "word": """
        <word> <exact> <word>; <word> >> <count>; <word> << <count>; <word> * 0x9E3779B97F4A7C15; <word> % 7
        <extreme>(<word>, <word>); np.uint64(<int> % 9)""",
    "index": "<row>; <row>; <row>; <int> % 3; <int> % 3; <int> % 3; <int> % 3; <int> % 4; <int> % 4 - 1",
}
ODD_EXPRESSIONS = """
    <any>; <any> <operator> <any>; <any> <compare> <any>; <any> <logic> <any>; ~<any>; +<any>; -<any>; <any> % -3
    <any> ** (<int> % 3); <any> >> <bool>; <any> in (<any>, <any>); <any> is <any>; <any> if <any> else <any>
    <builtin>(); <builtin>(<any>); <builtin>(<any>, <any>); <builtin>(<any>, <any>, <any>); math.log(8, 2)
    <library>(); <library>(<any>); <library>(<any>, <any>); <library>(<any>, <any>, <any>)
    max(<int>, <int>, key=abs); max(*PAIR); max(PAIR); halved(v=<float>); halved(<any>); halved(); scaled(<float>)
    scaled(<float>, by=<float>); first(<float>, <float>); partly(<float>); same(<any>); PAIR[2]; PAIR[<any>]
    ints[<bool>]; ints[<float>]; ints[1:][0]; ints[0, 0]; table[0]; ints.size; PAIR < (<int>, 0); (PAIR + PAIR)[2]
    1 if PAIR else 0; (ints if <bool> else table[0])[0]; maybe; 2**70; 'text'; None"""
STATEMENTS = """
    i = <int>; j = <int>; x = <float>; y = <float>; p = <bool>; w = <word>; i, j = j, <int>; j = i = <int>
    i <exact>= <int>; x <real>= <float>; p |= <bool>; w ^= <word>; i, x = both(<int>, <float>); noted(ints, <int>)
    ints[<index>] = <int>; reals[<index>] = <float>; reals[<index>] = <int>; flags[<index>] = <any>
    words[<index>] = <word>; ints[noted(ints, <int>) % 3] += <int>; ints[2] -= noted(ints, <int>)
    i, ints[i % 3] = <int>, <int>; i, x = (<int>, <float>) if <bool> else (<int>, <float>)"""
ODD_STATEMENTS = """
    i = <any>; x = <any>; p = <any>; w = <any>; i <operator>= <any>; ints[0] = <any>; words[0] = <any>
    table[0, 0] = <int>; ints += 1; maybe = <int>; LIMIT = <int>; range = max; row = table[<index>]; ints = table[1]
    pair = (<int>, <int>); i, j = PAIR + PAIR; i, j, x = PAIR; i, *rest = PAIR; i, j, j = ints; return; del x; pass
    assert <bool>; return <any>, <any>; i: int = <int>"""
LOOPS = """
    for i in range(<int> % 4); for j in range(<int> % 5 - 2, <int> % 5); for j in ints; for x in (<float>, <float>)
    for i in range(<int> % 7 - 3, <int> % 7 - 3, <step>); for j in table[<index>]; for w in words; for j in row"""
ODD_LOOPS = """
    for maybe in range(<int> % 3); for row in table; for i in range(0, 4, <int> % 3 + 1); for x in (<any>, <any>)
    for i in reversed(PAIR); for i in max(PAIR, PAIR); for i in range(<bool>); for x in range(2)"""
HELPERS = """
def noted(log: np.ndarray, n: int) -> int:
    log[2] = (log[2] * 3 + n) % 1000
    return n
def halved(v: float) -> float:
    return v * 0.5
def both(n: int, v: float) -> tuple[int, float]:
    if n < 0:
        return -n, v
    return n, -v
def scaled(v: float, by: float = 2.0) -> float:
    return v * by
def first(*values: float) -> float:
    return values[0]
def partly(v: float) -> float:
    if v > 0:
        return v
def same(v: bool) -> float:
    return v * 1.0
"""


class _Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.oddness = self.random.choice([0, 0.02, 0.04])
        self.whiles = 0

    def is_odd(self, weight=1):
        return self.random.random() < weight * self.oddness

    def one_of(self, templates, depth=2):
        text = self.random.choice(templates.strip().replace("\n", ";").split(";")).strip()
        for name in (*CHOICES, *USUAL, "any"):
            while f"<{name}>" in text:
                part = self.random.choice(CHOICES[name]) if name in CHOICES else self.expression(name, depth)
                text = text.replace(f"<{name}>", part, 1)
        return text

    def expression(self, kind, depth):
        choice = self.random.choice
        kind = choice(list(ARRAYS)) if kind == "any" else kind
        if kind == "index":
            return self.one_of(USUAL[kind], 0)
        if depth and self.is_odd():
            return f"({self.one_of(ODD_EXPRESSIONS, depth - 1)})"
        if depth and self.random.random() < 0.7:
            return f"({self.one_of(f'{USUAL[kind]}; <{kind}> if <any> else <{kind}>', depth - 1)})"
        constant = repr(choice(VALUES[kind])).replace("inf", "math.inf").replace("nan", "math.nan")
        element = f"{ARRAYS[kind]}[{choice(CHOICES['row'])}]"
        others = {"int": ["row[1]", "pair[0]"], "word": [f"np.uint64({constant})"]}.get(kind, [])
        return choice([*VARIABLES[kind] * 2, element, *others, element if kind == "word" else f"({constant})"])

    def block(self, depth, in_loop):
        lines = [line for _ in range(self.random.randint(1, 2)) for line in self.statement(depth, in_loop)]
        if self.random.random() < (0.4 if in_loop else 0.1):
            jump = self.one_of("break; break; continue; return <int>, <float>" if in_loop else "return i, <float>", 1)
            lines += [jump] if self.random.random() < 0.3 else [self.one_of("if <bool>:", 1), f"    {jump}"]
        return [f"    {line}" for line in lines]

    def statement(self, depth, in_loop):
        share = self.random.random()
        if not depth or share < 0.55:
            return [self.one_of(ODD_STATEMENTS if self.is_odd(4) else STATEMENTS)]
        if share < 0.75:
            lines = [self.one_of("if <bool>:; if <any> <logic> <any>:"), *self.block(depth - 1, in_loop)]
        elif share < 0.92:
            lines = [self.one_of(ODD_LOOPS if self.is_odd(4) else LOOPS, 1) + ":", *self.block(depth - 1, True)]
        else:
            self.whiles += 1
            turns = f"turns{self.whiles}"
            lines = [f"{turns} = 0", self.one_of("while <any>:; while True:", 1), f"    {turns} += 1"]
            lines += [f"    if {turns} > 3:", "        break", *self.block(depth - 1, True)]
        return [*lines, "else:", *self.block(depth - 1, in_loop)] if self.random.random() < 0.4 else lines


def program(seed):
    """The source of a module with the function `kernel`. At its end it stores its variables, to have them compared."""
    writer = _Writer(seed)
    lines = ["w, row, pair = words[0], table[0], (i, 4)"]
    lines += [line for _ in range(3) for line in writer.statement(2, False)]
    lines += ["ints[0] ^= j", "reals[1], flags[1], words[1] = reals[1] if y != y else y, flags[1] ^ p, words[1] ^ w"]
    lines += [] if writer.is_odd() else ["return i, x"]
    body = "".join(f"    {line}\n" for line in lines)
    return f"{HEADER}{HELPERS}def kernel({PARAMETERS}) -> tuple[int, float]:\n{body}"


def arguments(seed):
    choices = random.Random(seed).choices
    types = {"int": np.int64, "float": np.float64, "bool": np.bool_, "word": np.uint64}
    arrays = [np.array(choices(VALUES[kind], k=3), dtype) for kind, dtype in types.items()]
    table = np.array(choices(range(-4, 5), k=9), np.int32).reshape(3, 3)
    return *arrays, table, *choices(VALUES["int"], k=2), *choices(VALUES["float"], k=2), *choices(VALUES["bool"])
