"""The paper's Table A1, which compares three crossovers and their ensembles, in the binary GA with random repair."""

from harness.markup.table import Column, Table, TableCell, TimeUnit
from harness.report.paper.scope import ENSEMBLE_GAS, ensemble_group
from harness.report.paper.view import PaperView
from harness.report.statistics.samples import best_mean, have_target, is_best, sd_of
from harness.report.tables.captions import caption_of, effort_note, sample_notes
from harness.report.tables.objective_formats import paper_mean_formats

_METHOD_NAMES = {
    "onepoint_twopoint_uniform": "OX1 + OX2 + Uniform",
    "onepoint_twopoint": "OX1 + OX2",
    "onepoint_uniform": "OX1 + Uniform",
    "twopoint_uniform": "OX2 + Uniform",
    "onepoint": "OX1",
    "twopoint": "OX2",
    "uniform": "Uniform",
}


def ensemble_table(view: PaperView) -> Table | None:
    """Return Table A1, with a row for each of its crossovers that the study planned, or None if no group suits it."""
    group = ensemble_group(view)
    if group is None:
        return None
    all_samples = {operators[1]: view.sample(group, operators) for operators in ENSEMBLE_GAS}
    sample_by_crossover = {crossover: sample for crossover, sample in all_samples.items() if sample.planned}
    samples = list(sample_by_crossover.values())
    marks_best = not have_target(samples)
    best = best_mean(samples) if marks_best else None
    number_format = paper_mean_formats({group: samples})[group]
    unit = TimeUnit.fitting(sample.mean_seconds for sample in samples)

    columns = [
        Column("Methods", numeric=False),
        Column("Average"),
        Column("std"),
        Column(f"Time ({unit.name})"),
        Column("std"),
    ]
    rows = [
        [
            TableCell(view.operator_name("crossover", crossover, _METHOD_NAMES[crossover])),
            number_format.cell(sample.mean, bold=is_best(sample, best), dagger=sample.is_incomparable),
            number_format.deviation_cell(sd_of(sample.objectives), sample.mean),
            unit.cell(sample.mean_seconds),
            unit.cell(sd_of(sample.seconds)),
        ]
        for crossover, sample in sample_by_crossover.items()
    ]

    shared_operators = f"{view.operator_phrase('encoding', 'binary')} and {view.operator_phrase('repair', 'random')}"
    caption = caption_of(
        view.summary,
        f"Objective and CPU time per run of crossovers and their ensembles with {shared_operators}",
        view.summary.study.sense.caption_note,
        "The best mean is in bold." if marks_best else "",
        groups=[group],
        configurations=view.names_of(operators for operators in ENSEMBLE_GAS if operators[1] in sample_by_crossover),
        stated=("encoding", "crossover", "repair"),
    )
    legend = "OX1 is one-point and OX2 two-point crossover, and std is the standard deviation."
    notes = [legend, *sample_notes(samples), *effort_note([samples])]
    return Table("table_a1", "Table A1: crossover ensembles", caption, columns, [rows], notes)
