"""Write the LaTeX that a manuscript needs besides tables: figures, numbers as macros, and the document itself."""

import itertools
import re
import string
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from harness.markup.latex_text import as_power_of_ten, escape_latex, escape_prose
from harness.system.console import join_names, printable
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
_SECTION_TITLE = "Computational experiments"
_NUMBERS_INPUT = "\\input{numbers}\n"
_PREAMBLE = r"""% Run pdflatex twice in this folder. The class may be changed, as to IEEEtran or elsarticle.
\documentclass{article}
\usepackage{booktabs,graphicx}
% A small page is enlarged, so that wide tables stay in one piece.
\ifdim\textwidth<400pt
  \textwidth=6.5in \oddsidemargin=0pt \evensidemargin=0pt
  \textheight=9in \topmargin=-\headheight \advance\topmargin by -\headsep
\fi
% There are many floats to little text, so they may take more of a page than usual.
\renewcommand{\topfraction}{0.95}
\renewcommand{\bottomfraction}{0.7}
\renewcommand{\textfraction}{0.05}
\renewcommand{\dbltopfraction}{0.95}
\renewcommand{\floatpagefraction}{0.8}
\renewcommand{\dblfloatpagefraction}{0.8}
% A page of floats is filled from the top, so that the pieces of a table stay together.
\makeatletter
\setlength{\@fptop}{0pt}\setlength{\@fpsep}{18pt}
\setlength{\@dblfptop}{0pt}\setlength{\@dblfpsep}{18pt}
\makeatother
\setcounter{topnumber}{4}
\setcounter{dbltopnumber}{4}
\setcounter{totalnumber}{6}
\setlength{\emergencystretch}{3em}
"""
_BEGIN_DOCUMENT = "\\begin{document}\n"
_END_DOCUMENT = "\\end{document}\n"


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
    return _FIGURE_TEMPLATE.format(name=name, caption=escape_prose(caption), prefix=prefix)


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
        return escape_prose(macro.text)
    formula = as_power_of_ten(macro.text)
    if formula:
        return f"\\ensuremath{{{formula}}}"
    return macro.text.replace("-", r"\ensuremath{-}").replace(",", "{,}")


class ManuscriptWriter:
    """The writer of a document with one section, which takes its macros from numbers.tex and its floats from files."""

    def __init__(self, prefix: str) -> None:
        """Start the section. `prefix` is that of the labels and macros."""
        self._prefix = prefix
        self._paragraphs = [f"\\section{{{_SECTION_TITLE}}}"]

    def subsection(self, title: str) -> None:
        """Start a subsection."""
        self._paragraphs.append(f"\\subsection{{{escape_latex(title)}}}")

    def macros(self, *names: str) -> None:
        """Add a paragraph for each of these macros."""
        self._paragraphs += [f"\\{as_macro_name(self._prefix)}{name}" for name in names]

    def floats(self, folder: str, descriptions: Mapping[str, str]) -> None:
        """Add a paragraph that refers to tables or figures of a folder, and include their files after it.

        `descriptions` holds by name what each does, as in "lists all parameters". The verb must end in an s that
        the plural drops, since neighbours with the same description share a sentence.
        """
        if not descriptions:
            return
        noun, kind = ("Table", "tab") if folder.endswith("tables") else ("Figure", "fig")
        lines = []
        for description, names in itertools.groupby(descriptions, key=descriptions.__getitem__):
            references = [f"\\ref{{{kind}:{self._prefix}{name}}}" for name in names]
            if len(references) == 1:
                lines.append(f"{noun}~{references[0]} {escape_latex(description)}.")
            else:
                verb, _, rest = escape_latex(description).partition(" ")
                lines.append(f"{noun}s~{join_names(references, with_and=True)} {verb.removesuffix('s')} {rest}.")
        inputs = [f"\\input{{{folder}/{name}}}" for name in descriptions]
        if self._paragraphs[-1].startswith("\\input"):  # the paragraph on the floats before these goes on
            inputs.insert(0, self._paragraphs.pop())
            lines.insert(0, self._paragraphs.pop())
        self._paragraphs += ["\n".join(lines), "\n".join(inputs)]

    def spare_floats(self, folder: str, names: Sequence[str]) -> None:
        """Add a comment with the lines that would include these further tables or figures of a folder."""
        if names:
            lines = [f"% \\input{{{folder}/{name}}}" for name in names]
            self._paragraphs.append("\n".join(["% To show one of these too, remove the % before it.", *lines]))

    def document(self) -> str:
        """Return the whole document."""
        body = "\n\n".join(self._paragraphs)
        return f"{_PREAMBLE}{_NUMBERS_INPUT}{_BEGIN_DOCUMENT}\n{body}\n\n{_END_DOCUMENT}"


def merge_manuscripts(documents: Mapping[tuple[str, str], str]) -> str:
    """Join documents of `ManuscriptWriter` into one. Each is given by its subject and the subfolder that it is in."""
    macro_inputs = []
    sections = []
    for (subject, folder), document in documents.items():
        body = document.partition(_BEGIN_DOCUMENT)[2].partition(_END_DOCUMENT)[0]
        body = body.replace("\\input{", f"\\input{{{folder}/")
        sections.append(body.replace(_SECTION_TITLE, f"{_SECTION_TITLE}: {escape_latex(subject)}", 1) + "\\clearpage\n")
        macro_inputs.append(f"\\input{{{folder}/numbers}}\n")
    return "".join([_PREAMBLE, *macro_inputs, _BEGIN_DOCUMENT, *sections, _END_DOCUMENT])
