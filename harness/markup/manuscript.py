"""What a manuscript takes beside tables: a figure with its caption, and numbers as macros."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from harness.markup.latex_text import as_power_of_ten, escape_latex
from harness.system.console import printable
from solvers.errors import InputError

_DIGITS = "Zero One Two Three Four Five Six Seven Eight Nine".split()  # noqa: SIM905
_FIGURE = r"""% Needs \usepackage{{graphicx}}. The PDF is taken from the folder of this file.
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
    name: str
    text: str
    about: str
    is_number: bool = False


def check_prefix(prefix: str) -> None:
    if prefix and not re.fullmatch(r"[:._-]*[A-Za-z0-9][A-Za-z0-9:._-]*", prefix):
        raise InputError(
            f"--prefix takes letters from a to z, digits and : . _ -, as in main or exp2-, not '{prefix}'."
        )
    if letters_of(prefix).startswith("end"):
        raise InputError(
            f"LaTeX allows no macro whose name starts with 'end'. Choose another --prefix than '{prefix}'."
        )


def letters_of(text: str) -> str:
    """A macro's name may hold nothing else."""
    return re.sub(r"[^A-Za-z]", lambda match: _DIGITS[int(match[0])] if match[0] in "0123456789" else "", text)


def as_figure(name: str, caption: str, prefix: str = "") -> str:
    return _FIGURE.format(name=name, caption=escape_latex(caption, breakable=True), prefix=prefix)


def as_macros(macros: Sequence[Macro], prefix: str = "") -> str:
    lines = [
        f"\\newcommand{{\\{letters_of(prefix)}{one.name}}}{{{_typeset(one)}}} % {printable(one.about)}"
        for one in macros
    ]
    return "\n".join(["% The report's numbers. One that these results do not give is not defined.", *lines, ""])


def _typeset(macro: Macro) -> str:
    """A number works in text and in formulas."""
    if not macro.is_number:
        return escape_latex(macro.text, breakable=True)
    if formula := as_power_of_ten(macro.text):
        return f"\\ensuremath{{{formula}}}"
    return macro.text.replace("-", r"\ensuremath{-}").replace(",", "{,}")
