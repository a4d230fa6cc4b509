"""Escape any text so that pdflatex compiles it in a plain `article`, and estimate how wide it will be."""

import re
import unicodedata
from functools import lru_cache

from harness.system.console import printable

SCIENTIFIC_NUMBER = re.compile(r"(?P<less_than><?)(?P<mantissa>-?[\d.]+)e\+?(?P<exponent>-?\d+)")  # 1.5e-7 or <1e-300

_LATEX_BY_SYMBOL = {character: f"\\{character}" for character in "_%&#${}"} | {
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
    **{"ᵃ": "$^a$", "ᵇ": "$^b$", "ᶜ": "$^c$", "⁺": "$^+$", "⁻": "$^-$"},
    **{"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}"},
    **{"ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}", "€": r"\texteuro{}", "£": r"\pounds{}", "µ": r"$\mu$"},
}
_ACCENT_COMMANDS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING DOT BELOW}": "d",
    "\N{COMBINING CEDILLA}": "c",
}
_GREEK_LETTER_NAME = re.compile(r"GREEK SMALL LETTER (?!OMICRON)(\w+)")  # LaTeX has no \omicron
_ESCAPED_P_VALUE = re.compile(r"(\bp (?:=|\\textless\{\}) )(\d(?:\.\d)?e-\d+)")
_ESCAPED_P_BOUND = re.compile(r"(\bp \\textless\{\} )1e(-\d+)")
_MINUS_SIGN = re.compile(r"(?<=[ (])-(?=\d)")
_MAX_UNBROKEN_CHARACTERS = 12
_MAX_ORDINARY_WORD_EMS = 10

_VERY_NARROW_CHARACTERS = ".,il:;'"
_NARROW_CHARACTERS = "fjrt!|()[] -"
_WIDE_CHARACTERS = "mwMW%&@=+<>#_"


@lru_cache(maxsize=4096)
def escape_latex(text: str, breakable: bool = False) -> str:
    """Return LaTeX that prints the text as it is. With `breakable`, long words may break at the end of a line."""
    text = unicodedata.normalize("NFC", printable(text))
    pieces = []
    word_length = 0
    for index, character in enumerate(text):
        following = text[index + 1] if index + 1 < len(text) else " "
        word_length = 0 if character == " " else word_length + 1
        # Two hyphens in a row would become a dash.
        latex = "-{}" if character == following == "-" else _escape_character(character)
        pieces.append(latex)
        may_break = word_length > _MAX_UNBROKEN_CHARACTERS or character == "_" or _is_code_point(latex)
        if breakable and may_break and following != " ":
            pieces.append(r"\allowbreak{}")
    return "".join(pieces).replace("$_1$$_2$", "$_{12}$")


def escape_prose(text: str) -> str:
    """Return LaTeX for running text, with true minus signs, and p-values such as "p = 1.5e-7" as powers of ten.

    LaTeX hyphenates ordinary words by itself, so only a very long word may break anywhere.
    """
    words = [
        escape_latex(word, breakable=text_width(word) > _MAX_ORDINARY_WORD_EMS) for word in printable(text).split(" ")
    ]
    latex = _MINUS_SIGN.sub("$-$", " ".join(words))
    latex = re.sub(r"\bk = ", "k~=~", latex)  # so that no line breaks there
    latex = _ESCAPED_P_BOUND.sub(r"\1$10^{\2}$", latex)
    return _ESCAPED_P_VALUE.sub(lambda match: f"{match[1]}${as_power_of_ten(match[2])}$", latex)


def _escape_character(character: str) -> str:
    """Return the LaTeX for one character. One that the base fonts lack is shown by its code point, as [U+4E2D]."""
    if character in _LATEX_BY_SYMBOL:
        return _LATEX_BY_SYMBOL[character]
    if character.isascii():
        return character
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and all(accent in _ACCENT_COMMANDS for accent in accents):
        latex = letter
        for accent in accents:
            latex = f"\\{_ACCENT_COMMANDS[accent]}{{{latex}}}"
        return latex
    greek = _GREEK_LETTER_NAME.fullmatch(unicodedata.name(character, ""))
    if greek:
        command = greek[1].lower().replace("lamda", "lambda")  # Unicode spells it without the b
        return f"$\\{command}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _is_code_point(escaped_character: str) -> bool:
    """Return whether `_escape_character` had to show this character by its code point."""
    return "U+" in escaped_character


def as_power_of_ten(number: str) -> str:
    """Return a LaTeX formula, without dollar signs, for text such as 1.5e-7 or <1e-300. Return "" for any other."""
    match = SCIENTIFIC_NUMBER.fullmatch(number)
    if not match:
        return ""
    power = f"10^{{{int(match['exponent'])}}}"
    if match["less_than"]:
        return "{<}" + power
    return match["mantissa"] + r"{\times}" + power


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    """Estimate the width of unescaped text, in ems of Computer Modern. The estimate errs on the wide side."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    """Estimate how wide LaTeX sets a character, in ems."""
    if _is_code_point(_escape_character(character)):
        return 5.0
    if character in _VERY_NARROW_CHARACTERS:
        return 0.28
    if character in _NARROW_CHARACTERS:
        return 0.39
    if character.isdigit():
        return 0.5
    if character in _WIDE_CHARACTERS:
        return 0.95
    return 0.78 if character.isupper() else 0.53
