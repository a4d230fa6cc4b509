"""The paper's figures and claims beside ours."""

import itertools
from collections import Counter

from harness.markup.table import MISSING, Column, Table, TableCell
from harness.report.paper.replication import AGREES, DIFFERS, INCOMPARABLE, Check, Claim, Replication, published_claims
from harness.report.paper.view import PaperView
from harness.report.tables.captions import join_sentences, runs_phrase


def replication_table(view: PaperView) -> Table | None:
    """None unless the sweep has the paper's GAs on its sets, or on their stand-ins."""
    summary = view.summary
    origins = {members[0]["origin"] for members in summary.sets.values() if members[0]["paper_set"]}
    if not origins or len(view.configurations) < 2:
        return None
    claims, replication, real = published_claims(), Replication(view), "orlib" in origins
    checks = [replication.check(claim) if real else Check(verdict="") for claim in claims]
    rows = [
        [
            TableCell(claim["section"]),
            TableCell(join_sentences(claim["claim"], claim.get("why", ""))),
            *(TableCell(text or MISSING) for text in (_published(claim), check.ours, check.interval, check.verdict)),
        ]
        for claim, check in zip(claims, checks, strict=True)
    ]
    columns = [
        *(Column(title, numeric=False) for title in ("§", "Claim")),
        *map(Column, ["Paper", "Ours", "Interval"]),
        Column("Verdict", numeric=False),
    ]
    caption = join_sentences(
        f"The figures and claims of Choi, Kim and Yoon (2025) beside ours ({runs_phrase(summary.samples())}).",
        "" if real else "The instances are generated, not OR-Library's, so they get no verdict.",
    )
    legend = join_sentences(
        "A figure agrees if it lies in the interval, where 99% of repeats of the paper's study would fall by our runs;",
        "a p-value, if it is on the same side of 0.05; a generation, if it is in the range of our recorded runs",
        "(301 is never). Rows are pairs of set and tightness. A claim about time is judged by its shape, on strings",
        "of n bits (experiment=paper_times): a median ratio, the least rank correlation ρ with n, or a count.",
        "One about diversity (experiment=paper_diversity) counts instances for each pair of GAs, with a sign test.",
        view.settings_note("integer"),
    )
    tally = Counter(check.verdict for check in checks)
    notes = (
        [f"{tally[AGREES]} agree, {tally[DIFFERS]} differ and {tally[INCOMPARABLE]} cannot be compared."]
        if real
        else []
    )
    blocks = [list(block) for _, block in itertools.groupby(rows, lambda row: row[0].text)]
    return Table("replication", "Replication", caption, columns, blocks, [*notes, legend], 2)


def _published(claim: Claim) -> str:
    value = claim.get("published", "")
    return f"{value:.2f}" if isinstance(value, float) and claim.get("unit") != "p" else str(value)
