"""Sentences that tell the user what to type. They help at the terminal, and have no place in a manuscript."""

import re
from dataclasses import replace

from harness.markup.table import Table

EQUAL_EVALUATIONS = "For equal evaluations, run with evaluations={} generations=null and no time_limit."
EQUAL_TIME = "For equal time, set time_limit and generations=null."
SEE_EACH = "See each with report --where time_limit=null and --where time_limit={}."
USE_IT_ALL = "To use it all, add generations=null."
OWN_SEED = "Any other must not fix its own seed."
_ANY = re.compile(
    "|".join(
        " ?" + re.escape(one).replace(re.escape("{}"), r"\S+")
        for one in (EQUAL_EVALUATIONS, EQUAL_TIME, SEE_EACH, USE_IT_ALL, OWN_SEED)
    )
)


def without_advice(text: str) -> str:
    return _ANY.sub("", text)


def for_manuscript(table: Table) -> Table:
    return replace(table, notes=list(map(without_advice, table.notes)))
