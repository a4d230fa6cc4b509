"""The table `settings`: every parameter of a study, including those that are at their defaults."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from harness.config.built_in_names import PLUGIN_MARK
from harness.markup.table import Column, Table, TableCell
from harness.report.statistics.effort import non_binding_limits
from harness.report.statistics.factors import is_number
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import caption_of, run_count_text
from harness.report.tables.case_phrases import instance_records
from harness.study.columns import EXTERNAL
from harness.study.display_names import NOT_RECOUNTED_SUFFIX, title_of
from harness.study.inputs import find_code_record, inputs_record_of
from harness.study.labels import Settings, may_not_apply, setting_of, solver_name
from harness.study.record import CellRecord, Study
from harness.study.settings import GA_SETTINGS, SETTINGS
from harness.system.console import join_names
from harness.system.machine import without_host_hash

_KEYS_WITHOUT_SOLVER_ROW = ("solver", "recounted", "base_seed")  # the first column or the last block shows these
_MAX_LISTED_NUMBERS = 12  # more are given as a range


def settings_table(summary: Summary) -> Table:
    """Return the table with a block of parameters for each solver, and a last block for those of the whole study."""
    configurations_by_solver = _complete_settings_by_solver(summary.study)
    non_binding = non_binding_limits(summary)
    blocks = [
        _block(summary.names.value("solver", solver), _solver_parameters(summary, solver, configurations, non_binding))
        for solver, configurations in configurations_by_solver.items()
    ]
    study_parameters = _study_parameters(summary)
    if study_parameters:
        blocks.append(_block("all", study_parameters))

    any_setting_varies = any(summary.labels.varying_in(solver) for solver in configurations_by_solver)
    caption = caption_of(
        summary,
        "Parameters, defaults included, of the runs",
        "Where several values are listed, the configurations differ in that parameter." if any_setting_varies else "",
        configurations=[],
    )
    columns = [Column(header, numeric=False) for header in ("Solver", "Parameter", "Value")]
    return Table(
        "settings", "Settings", caption, columns, blocks, _provenance_notes(summary.study), keys=2, is_list=True
    )


def _block(solver_label: str, parameters: Iterable[tuple[str, str]]) -> list[list[TableCell]]:
    """Return a row for each pair of a parameter's name and its values, with `solver_label` in the first column."""
    return [[TableCell(solver_label), TableCell(name), TableCell(values)] for name, values in parameters]


def describe_machines(study: Study) -> str:
    """Return the processors that timed the study's own runs, after the number of machines if there are several."""
    machines = sorted(set(study.runs["machine"]) - {EXTERNAL})
    models = list(dict.fromkeys(without_host_hash(machine) for machine in machines))
    machine_count = f"{len(machines)} machines: " if len(machines) > 1 else ""
    return machine_count + join_names(models, max_shown=4, with_and=True)


def _provenance_notes(study: Study) -> list[str]:
    """Return the notes on the machines that timed the runs, and on the unknown parameters of external results."""
    notes = []
    machines = describe_machines(study)
    if machines:
        notes.append(f"Timed on {machines}.")
    if any(cell.version == EXTERNAL for cell in study.cells.values()):
        notes.append("Of results from elsewhere, only the parameters in their file are known.")
    return notes


def _complete_settings_by_solver(study: Study) -> dict[str, list[Settings]]:
    """Return for each solver's name the settings of each of its configurations, with all defaults filled in."""
    input_records = [inputs_record_of(sweep) for sweep in study.sweeps]
    cell_by_configuration = {cell.configuration: cell for cell in study.cells.values()}
    settings_by_solver: dict[str, list[Settings]] = {}
    for cell in cell_by_configuration.values():
        settings_by_solver.setdefault(solver_name(cell.settings), []).append(_complete_settings(cell, input_records))
    return settings_by_solver


def _complete_settings(cell: CellRecord, input_records: Sequence[Mapping[str, Any]]) -> Settings:
    """Return the cell's settings, with the defaults of the built-in GA and those in the signatures of its plug-ins.

    `input_records` holds each sweep's record of the user's code, which lists a plug-in's defaults.
    """
    settings = cell.settings
    keys = {key for key in settings if not key.endswith(PLUGIN_MARK)}
    is_built_in_ga = cell.version != EXTERNAL and "encoding" in settings
    if is_built_in_ga:
        keys.add("target")
        keys.update(key for key, declaration in GA_SETTINGS.items() if declaration.applies_to(settings["encoding"]))
        may_mutate = settings["mutation"] or "controller" in settings
        if not may_mutate:
            keys.discard("mutator")

    plugin_defaults: Settings = {}
    for record in input_records:
        for key, value in settings.items():
            plugin_record = find_code_record(record, key, value, cell.version)
            if plugin_record:
                defaults = plugin_record.get("defaults", {})
                plugin_defaults |= {f"{key}.{option}": default for option, default in defaults.items()}
    return plugin_defaults | {key: setting_of(settings, key) for key in keys.difference(_KEYS_WITHOUT_SOLVER_ROW)}


def _solver_parameters(
    summary: Summary, solver: str, configurations: list[Settings], non_binding: set[tuple[str, str]]
) -> list[tuple[str, str]]:
    """Return the name and the values, as text, of each parameter of one solver, and then its number of runs.

    A limit is marked as having ended no run if `non_binding` holds the pair of the solver and the limit's key.
    """
    is_external = solver.endswith(NOT_RECOUNTED_SUFFIX)
    parameters = []
    for key in _sort_keys({key for settings in configurations for key in settings}):
        values = [settings.get(key) for settings in configurations if key in settings or not may_not_apply(key)]
        text = _values_text(summary, key, values)
        if (solver, key) in non_binding and not is_external and any(is_number(value) for value in values):
            text += " (ended no run)"
        parameters.append((_parameter_name(summary, key), text))

    names = [name for name, settings in summary.configurations.items() if solver_name(settings) == solver]
    run_count = run_count_text(sample for name in names for sample in summary.samples_of(name))
    parameters.append(("runs per instance and k", "not known" if run_count == "0" else run_count))
    return parameters


def _parameter_name(summary: Summary, key: str) -> str:
    """Return a solver parameter's name in the table: the user's name for it, or else its longest built-in name."""
    long_title = SETTINGS[key].long_title if key in SETTINGS else ""
    name = summary.names.titles.get(key) or long_title or title_of(key).removeprefix("solver.")
    return f"{name} (CPU s)" if key == "time_limit" else name


def _sort_keys(keys: Iterable[str]) -> list[str]:
    """Sort settings by their declared positions. An option such as `crossover.points` follows its operator."""
    positions = {key: declaration.position for key, declaration in SETTINGS.items()}
    return sorted(keys, key=lambda key: (positions.get(key.partition(".")[0], 0), key))


def _study_parameters(summary: Summary) -> list[tuple[str, str]]:
    """Return the name and the values, as text, of the seed, tightness, k, and the options of instances and problems."""
    values_by_key: dict[str, list[Any]] = {
        "base_seed": sorted(summary.seeds),
        "tightness": [group.tightness for group in summary.groups if group.tightness],
        "k": [group.k for group in summary.groups if group.k],
    }
    values_by_key["rounding"] = [facts["rounding"] for facts in summary.study.instances.values() if "rounding" in facts]
    for record in instance_records(summary).values():
        options = record["options"] | record.get("problem", {}).get("options", {})
        for key, value in options.items():
            values_by_key.setdefault(key, []).append(value)
    return [
        (summary.names.title(key), _values_text(summary, key, values))
        for key, values in values_by_key.items()
        if values
    ]


def _values_text(summary: Summary, key: str, values: Iterable[Any]) -> str:
    """List the distinct values of a parameter. Numbers come last and ascend, and many are given as a range."""
    distinct_values = {repr(value): value for value in values}.values()
    others = ["none" if value is None else value for value in distinct_values if not is_number(value)]
    numbers = sorted(value for value in distinct_values if is_number(value))
    other_texts = [summary.names.value(key, value) for value in others]
    number_texts = [summary.names.value(key, number) for number in numbers]
    if len(numbers) > _MAX_LISTED_NUMBERS:
        number_texts = [f"{len(numbers):,} values from {number_texts[0]} to {number_texts[-1]}"]
    return ", ".join(dict.fromkeys(other_texts + number_texts))
