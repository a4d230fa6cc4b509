"""Write the LaTeX that a manuscript needs besides tables: figures with their captions, and numbers as macros."""

import re
import string
from collections.abc import Sequence
from typing import NamedTuple

from harness.markup.latex_text import as_power_of_ten, escape_latex
from harness.system.console import printable
from solvers.errors import InputError

_DIGIT_NAMES = ("Zero", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")
_FIGURE_TEMPLATE = r"""% Needs \usepackage{{graphicx}}. The PDF is taken from the folder of this file.
\begin{{figure}}[htbp]
\centering
\setlength{{\emergencystretch}}{{3em}}
\providecommand{{\CurrentFilePath}}{{}}
\edef\thisfolder{{\if\relax\CurrentFilePath\relax\else\CurrentFilePath/\fi}}
\edef\thiswidth{{\ifdim\linewidth<3.4in \the\linewidth\else 3.4in\fi}}
\includegraphics[width=\thiswidth,height=0.7\textheight,keepaspectratio]{{\thisfolder {name}.pdf}}
\caption{{{caption}}}
\label{{fig:{prefix}{name}}}
\end{{figure}}
"""


class Macro(NamedTuple):
    """A LaTeX command that prints one result, so that a manuscript can quote it."""

    name: str  # letters only, without the backslash and the prefix
    text: str  # what it prints, not yet escaped
    about: str  # a description, which is written as a comment beside the definition
    is_number: bool = False


def check_prefix(prefix: str) -> None:
    """Raise InputError if the value of --prefix cannot start both a LaTeX label and the name of a macro."""
    if prefix and not re.fullmatch(r"[:._-]*[A-Za-z0-9][A-Za-z0-9:._-]*", prefix):
        raise InputError(
            f"--prefix takes letters from a to z, digits and : . _ -, as in main or exp2-, not '{prefix}'."
        )
    if as_macro_name(prefix).startswith("end"):
        raise InputError(
            f"LaTeX allows no macro whose name starts with 'end'. Choose another --prefix than '{prefix}'."
        )


def as_macro_name(text: str) -> str:
    """Reduce text to the ASCII letters that a macro's name may hold, with digits spelled out: exp2- gives expTwo."""
    pieces = []
    for character in text:
        if character in string.ascii_letters:
            pieces.append(character)
        elif character in string.digits:
            pieces.append(_DIGIT_NAMES[int(character)])
    return "".join(pieces)


def as_figure(name: str, caption: str, prefix: str = "") -> str:
    """Return a LaTeX figure that includes the PDF of this name. Its label is "fig:", then `prefix`, then the name."""
    return _FIGURE_TEMPLATE.format(name=name, caption=escape_latex(caption, breakable=True), prefix=prefix)


def as_macros(macros: Sequence[Macro], prefix: str = "") -> str:
    """Return the text of a LaTeX file that defines the macros, with the letters of `prefix` before each name."""
    lines = ["% The report's numbers. One that these results do not give is not defined."]
    for macro in macros:
        name = as_macro_name(prefix) + macro.name
        lines.append(f"\\newcommand{{\\{name}}}{{{_macro_body(macro)}}} % {printable(macro.about)}")
    return "\n".join(lines) + "\n"


def _macro_body(macro: Macro) -> str:
    """Return the LaTeX that the macro expands to. A number is written so that it works in text and in formulas."""
    if not macro.is_number:
        return escape_latex(macro.text, breakable=True)
    formula = as_power_of_ten(macro.text)
    if formula:
        return f"\\ensuremath{{{formula}}}"
    return macro.text.replace("-", r"\ensuremath{-}").replace(",", "{,}")
