"""Any text as LaTeX that a plain `article` compiles with pdflatex, and a guess at its width."""

import re
import unicodedata
from functools import lru_cache

from harness.system.console import printable

_SYMBOLS = {character: f"\\{character}" for character in "_%&#${}"} | {
    "\\": r"\textbackslash{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    **{character: f"{{{character}}}" for character in "[]*`"},  # each means something after \\ or in a ligature
    **{"–": "--", "—": "---", "“": "``", "”": "''", "‘": "`", "’": "'", "…": r"\dots{}", "†": r"\dag{}"},
    **{"×": r"$\times$", "±": r"$\pm$", "²": "$^2$", "₁": "$_1$", "₂": "$_2$", "°": r"$^\circ$", "§": r"\S{}"},
    **{"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}"},
    **{"ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}", "€": r"\texteuro{}", "£": r"\pounds{}", "µ": r"$\mu$"},
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)
_GREEK = re.compile(r"GREEK SMALL LETTER (?!OMICRON)(\w+)")
SCIENTIFIC = re.compile(r"(<?)([\d.]+)e\+?(-?\d+)")
_NARROW, _WIDE = "fijlrt.,:;'!|()[] -", "mwMW%&@=+<>#_"


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii():
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"  # the base fonts have no glyph for it


@lru_cache(maxsize=4096)
def escape_latex(text: str, breakable: bool = False) -> str:
    """With `breakable`, a long word may break at a line's end."""
    pieces, run = [], 0
    text = unicodedata.normalize("NFC", printable(text))
    for character, following in zip(text, f"{text[1:]} "[: len(text)], strict=True):
        run = 0 if character == " " else run + 1
        pieces.append("-{}" if character == following == "-" else _character(character))
        if breakable and following != " " and (run > 12 or character == "_" or "U+" in pieces[-1]):
            pieces.append(r"\allowbreak{}")
    return "".join(pieces).replace("$_1$$_2$", "$_{12}$")


def as_power_of_ten(number: str) -> str:
    """A formula for a number such as 1.5e-7 or <1e-300. Empty for any other."""
    if not (match := SCIENTIFIC.fullmatch(number)):
        return ""
    return ("{<}" if match[1] else match[2] + r"{\times}") + f"10^{{{int(match[3])}}}"


@lru_cache(maxsize=4096)
def width_of(text: str) -> float:
    """In ems of Computer Modern, erring on the wide side."""

    def width(character: str) -> float:
        if "U+" in _character(character):
            return 5.0
        if character in _NARROW:
            return 0.28 if character in ".,il:;'" else 0.39
        return 0.5 if character.isdigit() else 0.95 if character in _WIDE else 0.78 if character.isupper() else 0.53

    return sum(map(width, text))
