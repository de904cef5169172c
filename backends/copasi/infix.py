"""COPASI's expressions, respelt without the operators that its SBML export drops or changes."""

import re
from collections.abc import Iterator

REFERENCE = r"<CN=(?:\\.|[^>\\])*>"
_TOKEN = re.compile(rf'{REFERENCE}|"(?:\\.|[^"\\])*"|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[\w.]+|[<>=!]=|&&|\|\||\S')
_LOOSER_THAN_MODULUS = {"+", "-", ",", "<", ">", "<=", ">=", "==", "!=", "&&", "||", "!"}
_LOOSER_THAN_MODULUS |= {"lt", "gt", "le", "ge", "eq", "ne", "and", "or", "xor", "not"}
_BEFORE_A_SIGN = _LOOSER_THAN_MODULUS | {"*", "/", "^", "%", "mod"}


def exportable(expression: str) -> str:
    """The export drops `sign` and `mod`. It writes `%` as what `mod` means, but COPASI cuts its operands to integers.

    The result is right only once it is exported.
    """
    tokens = _TOKEN.findall(expression)
    if {"sign", "mod", "%"}.isdisjoint(token.lower() for token in tokens):
        return expression
    return _group(iter(tokens))


def _group(tokens: Iterator[str]) -> str:
    """Up to the closing bracket."""
    done: list[str] = []
    term: list[str] = []
    for token in tokens:
        if token == ")":
            break
        is_a_sign = token in "+-" and (not term or term[-1].lower() in _BEFORE_A_SIGN)
        if token == "(":
            inner = _group(tokens)
            if term and term[-1].lower() == "sign":
                term[-1] = f"if(({inner}) lt 0, -1, if(({inner}) gt 0, 1, 0))"
            else:
                term.append(f"{term.pop() if term and term[-1].lower() not in _BEFORE_A_SIGN else ''}({inner})")
        elif token.lower() in _LOOSER_THAN_MODULUS and not is_a_sign:
            done += [_term(term), token]
            term = []
        else:
            term.append(token)
    return " ".join([*done, _term(term)])


def _term(tokens: list[str]) -> str:
    """`%` binds more loosely than `mod`, and that more loosely than a product."""
    for operator, cut in (("%", _truncated), ("mod", str)):
        if places := [i for i, token in enumerate(tokens) if token.lower() == operator]:
            return f"(({cut(_term(tokens[: places[-1]]))}) % ({cut(_term(tokens[places[-1] + 1 :]))}))"
    return " ".join(tokens)


def _truncated(operand: str) -> str:
    return f"if(({operand}) lt 0, ceil({operand}), floor({operand}))"
