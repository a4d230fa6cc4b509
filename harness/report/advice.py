"""Sentences that tell the user what to type. They help at the terminal, and are removed from text for a manuscript."""

import re
from dataclasses import replace

from harness.markup.table import Table

EQUAL_EVALUATIONS = "For equal evaluations, run with evaluations={} generations=null and no time_limit."
EQUAL_TIME = "For equal time, set time_limit and generations=null."
SEPARATE_BY_LIMIT = "See each with report --where time_limit=null and --where time_limit={}."
SEPARATE_BY_TARGET = "See each by itself, as with report --where target={}."
USE_WHOLE_BUDGET = "To use it all, add generations=null."
NO_FIXED_SEED = "A solver that draws random numbers must not fix its own seed."
RUN_ALL_CLAIMS = "For the claims that were not run, use experiment=paper_full."

_ALL_ADVICE = (
    RUN_ALL_CLAIMS,
    EQUAL_EVALUATIONS,
    EQUAL_TIME,
    SEPARATE_BY_LIMIT,
    SEPARATE_BY_TARGET,
    USE_WHOLE_BUDGET,
    NO_FIXED_SEED,
)


def _pattern_of(template: str) -> str:
    """Return a regular expression for the sentence and a space before it, with any word in place of `{}`."""
    return " ?" + re.escape(template).replace(re.escape("{}"), r"\S+")


# A guess about a file is followed by its correction, as in "If not, say --minimise." Quoted arguments may hold dots.
_CORRECTION = r""" (If|For|To) [^.]*, say (?=--|[\w.]+=)('[^']*'|"[^"]*"|[^'"])*?\.(?= |$)"""
_ANY_ADVICE = re.compile("|".join([*map(_pattern_of, _ALL_ADVICE), _CORRECTION]))


def without_advice(text: str) -> str:
    """Return the text without any of this module's sentences, and without the advice on correcting a guess."""
    return _ANY_ADVICE.sub("", text)


def for_manuscript(table: Table) -> Table:
    """Return a copy of the table whose caption and notes hold no advice on what to type."""
    notes = [without_advice(note) for note in table.notes]
    return replace(table, caption=without_advice(table.caption), notes=notes)
