"""Antimony reads only ASCII, but text pasted from a paper has arrows, Greek letters and odd spaces."""

import re
import unicodedata

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import notice

_SIGNS = {
    **dict.fromkeys("→⟶⇒➝➔", "=>"),
    **dict.fromkeys("⇌↔⇄⟷⇋", "->"),  # Antimony's reversible arrow
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∗∙", "*"),
    **dict.fromkeys("′’", "'"),
    **dict.fromkeys("∅Ø\u200b\u00ad\ufeff", ""),
    **{"÷": "/", "∕": "/", "≤": "<=", "≥": ">=", "≠": "!=", "∞": "inf", "≔": ":="},
}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
FREE_TEXT = re.compile(r"""(```.*?```|/\*.*?\*/|"[^"\n]*"|(?://|#)[^\n]*)""", re.DOTALL)
_RESERVED = ("gamma", "lambda")


def as_ascii(text: str, origin: str) -> str:
    """The text with its signs and names in ASCII. Comments and quoted text stay as they are."""
    if text.isascii():
        return text
    taken, renamed = set(re.findall(r"\w+", text)) | set(_RESERVED), {}

    def spelt(found: re.Match[str]) -> str:
        if (word := found[0]).isascii() or not (name := "".join(map(in_ascii, word))).isascii():
            return word
        if word not in renamed:
            while name in taken:
                name += "_"
            taken.add(name)
            renamed[word] = name
        return renamed[word]

    parts = FREE_TEXT.split(text)
    for i in range(0, len(parts), 2):
        code = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda power: f"^({power[0].translate(_SUPERSCRIPTS)})", parts[i])
        code = re.sub(
            r"(?<=\d)·(?=\d+(?![\d.]*\s*(?:\^|\*\*)))", "\ue000", code
        )  # a product, or a British decimal point
        code = re.sub(r"(?<=\w)[′’](?!\s*=)", "\ue001", code)
        code = "".join(_SIGNS.get(c, " " if c.isspace() and not c.isascii() else c) for c in code)
        parts[i] = re.sub(r"[^\W\d]\w*", spelt, code).replace("\ue000", "·").replace("\ue001", "′")
        if odd := re.search(r"[^\x00-\x7f]", parts[i]):
            line = 1 + "".join([*parts[:i], parts[i][: odd.start()]]).count("\n")
            raise InputError(
                f"{origin}, line {line}: Antimony cannot read the character {odd[0]!r} "
                f"({unicodedata.name(odd[0], 'unnamed').lower()}). Replace it with plain ASCII."
            )
    if renamed:
        notice(
            f"Antimony needs names in ASCII, so {abridge(f'{old} is read as {new}' for old, new in renamed.items())}."
        )
    return "".join(parts)


def in_ascii(character: str) -> str:
    if "FRACTION" in unicodedata.name(character, ""):
        return character
    plain = unicodedata.normalize("NFKD", character)[0]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(plain, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return name if greek[1] == "SMALL" else name.capitalize()
    return plain
