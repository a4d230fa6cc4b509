"""The table that sets the paper's published values and claims beside this study's results, with a verdict on each."""

import itertools
from collections import Counter

from harness.markup.table import MISSING, Column, Table, TableCell
from harness.report.advice import RUN_ALL_CLAIMS
from harness.report.paper.replication import (
    AGREES,
    DIFFERS,
    INCOMPARABLE,
    Claim,
    ClaimCheck,
    Replication,
    published_claims,
)
from harness.report.paper.view import PaperView
from harness.report.tables.captions import caption_of, join_sentences

_COLUMNS = [
    Column("§", numeric=False),
    Column("Claim", numeric=False),
    Column("Paper"),
    Column("Ours"),
    Column("Interval"),
    Column("Verdict", numeric=False),
]
_RULES_NOTE = join_sentences(
    "A figure agrees if it lies in the interval, where 99% of repeats of the paper's study would fall by our runs;",
    "a p-value, if it is on the same side of 0.05; a generation, if it is in the range of our recorded runs",
    "(301 is never). Rows are pairs of set and tightness. A claim about time is judged by its shape, on strings",
    "of n bits: a median ratio, the least rank correlation ρ with n, or a count.",
    "One about diversity counts instances for each pair of GAs, with a sign test.",
)


def replication_table(view: PaperView) -> Table | None:
    """Return the table of all claims, with a block for each section of the paper.

    The result is None unless the study has at least two GAs, and some of the paper's instance sets or their generated
    stand-ins. With stand-ins alone, the claims are listed without verdicts.
    """
    summary = view.summary
    origins = {instances[0]["origin"] for instances in summary.sets.values() if instances[0]["paper_set"]}
    if not origins or len(view.configurations) < 2:
        return None

    claims = published_claims()
    notes = []
    if "orlib" in origins:
        replication = Replication(view)
        checks = [replication.check(claim) for claim in claims]
        counts = Counter(check.verdict for check in checks)
        notes.append(f"{counts[AGREES]} agree, {counts[DIFFERS]} differ and {counts[INCOMPARABLE]} cannot be compared.")
        if any(check.measured == "not run" for check in checks):
            notes[-1] += f" {RUN_ALL_CLAIMS}"
    else:
        checks = [ClaimCheck(verdict="") for _ in claims]
    notes.append(_RULES_NOTE)
    caption = caption_of(
        summary,
        "The figures and claims of Choi, Kim and Yoon (2025) beside the results",
        "" if "orlib" in origins else "Only results on OR-Library's instances get a verdict.",
        configurations=view.configurations.values(),
        stated=("encoding", "crossover", "repair"),
    )

    rows = [_claim_row(claim, check) for claim, check in zip(claims, checks, strict=True)]
    blocks = [list(section_rows) for _, section_rows in itertools.groupby(rows, lambda row: row[0].text)]
    return Table("replication", "Replication", caption, _COLUMNS, blocks, notes, keys=2)


def _claim_row(claim: Claim, check: ClaimCheck) -> list[TableCell]:
    """Return a claim's row: its section, its text, the published and measured values, the interval and the verdict."""
    results = [_format_published(claim), check.measured, check.interval, check.verdict]
    return [
        TableCell(claim["section"]),
        TableCell(join_sentences(claim["claim"], claim.get("why", ""))),
        *(TableCell(text or MISSING) for text in results),
    ]


def _format_published(claim: Claim) -> str:
    """Return the published value as text, or "" if there is none. A float gets two decimals unless it is a p-value."""
    value = claim.get("published", "")
    if isinstance(value, float) and claim.get("unit") != "p":
        return f"{value:.2f}"
    return str(value)
