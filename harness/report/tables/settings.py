"""Every parameter of a study, those at their defaults included."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from harness.config.built_in_names import PLUGIN_MARK
from harness.markup.table import Column, Table, TableCell
from harness.report.statistics.effort import non_binding_limits
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import count_of_runs, sentences
from harness.study.columns import EXTERNAL
from harness.study.display_names import NOT_RECOUNTED_SUFFIX, title_of
from harness.study.inputs import find_code_record, inputs_record_of
from harness.study.labels import Settings, may_not_apply, setting_of, solver_name
from harness.study.record import CellRecord
from harness.study.settings import GA_SETTINGS, SETTINGS
from harness.system.console import join_names
from harness.system.machine import without_host_hash

_NO_PARAMETERS = "solver", "recounted", "base_seed"
_MOST_VALUES = 12


def settings_table(summary: Summary) -> Table:
    study = summary.study
    records = list(map(inputs_record_of, study.sweeps))
    by_solver: dict[str, list[Settings]] = {}
    for cell in {cell.configuration: cell for cell in study.cells.values()}.values():
        by_solver.setdefault(solver_name(cell.settings), []).append(_all_of(cell, records))
    idle = non_binding_limits(summary)
    blocks = [
        _block(summary.names.value("solver", solver), _of_a_solver(summary, solver, group, idle))
        for solver, group in by_solver.items()
    ]
    blocks += filter(None, [_block("all", _of_the_study(summary))])
    differ = any(map(summary.labels.varying_in, by_solver))
    caption = sentences(
        "All parameters, defaults included.",
        "Where several values are listed, the configurations differ in it." if differ else "",
        summary.origin_note(summary.sets),
    )
    machines = sorted({*study.runs["machine"]} - {EXTERNAL})
    models = join_names(list(dict.fromkeys(map(without_host_hash, machines))), 4, with_and=True)
    notes = [f"Timed on {f'{len(machines)} machines: ' if machines[1:] else ''}{models}."] if machines else []
    if any(cell.version == EXTERNAL for cell in study.cells.values()):
        notes.append("Of results from elsewhere, only the parameters in their file are known.")
    columns = [Column(title, numeric=False) for title in ("Solver", "Parameter", "Value")]
    return Table("settings", "Settings", caption, columns, blocks, notes, 2)


def _of_a_solver(
    summary: Summary, solver: str, group: list[Settings], idle: set[tuple[str, str]]
) -> Iterator[list[str]]:
    for key in _in_order({key for settings in group for key in settings}):
        values = [one.get(key) for one in group if key in one or not may_not_apply(key)]
        long_title = SETTINGS[key].long_title if key in SETTINGS else ""
        title = summary.names.titles.get(key) or long_title or title_of(key).removeprefix("solver.")
        unit = " (CPU s)" if key == "time_limit" else ""
        is_idle = (
            (solver, key) in idle
            and not solver.endswith(NOT_RECOUNTED_SUFFIX)
            and any(type(one) in (int, float) for one in values)
        )
        yield [title + unit, _values_text(summary, key, values) + (" (ended no run)" if is_idle else "")]
    names = (name for name, settings in summary.configurations.items() if solver_name(settings) == solver)
    count = count_of_runs(sample for name in names for sample in summary.samples_of(name))
    yield ["runs per instance and k", "not known" if count == "0" else count]


def _all_of(cell: CellRecord, records: Sequence[Mapping[str, Any]]) -> Settings:
    """With what a GA's settings leave unsaid, and the defaults in a plug-in's signature."""
    settings, keys = cell.settings, {key for key in cell.settings if not key.endswith(PLUGIN_MARK)}
    found: Settings = {}
    if cell.version != EXTERNAL and "encoding" in settings:
        keys |= {"target", *(key for key, one in GA_SETTINGS.items() if one.applies_to(settings["encoding"]))}
        keys -= set() if settings["mutation"] or "controller" in settings else {"mutator"}
    for record, group in itertools.product(records, settings):
        if code := find_code_record(record, group, settings[group], cell.version):
            found |= {f"{group}.{name}": value for name, value in code.get("defaults", {}).items()}
    return found | {key: setting_of(settings, key) for key in keys.difference(_NO_PARAMETERS)}


def _in_order(keys: Iterable[str]) -> list[str]:
    """A part's options follow it."""
    places = {key: declaration.position for key, declaration in SETTINGS.items()}
    return sorted(keys, key=lambda key: (places.get(key.partition(".")[0], 0), key))


def _values_text(summary: Summary, key: str, values: Iterable[Any]) -> str:
    distinct = list({repr(value): value for value in values}.values())
    numbers = sorted(value for value in distinct if type(value) in (int, float))
    others = [value for value in distinct if type(value) not in (int, float)]
    texts = [summary.names.value(key, "none" if value is None else value) for value in (*others, *numbers)]
    if len(numbers) > _MOST_VALUES:
        texts[len(others) :] = [f"{len(numbers):,} values from {texts[len(others)]} to {texts[-1]}"]
    return ", ".join(dict.fromkeys(texts))


def _of_the_study(summary: Summary) -> Iterator[list[str]]:
    study = summary.study
    shared: dict[str, list[Any]] = {"base_seed": sorted(summary.seeds)}
    shared |= {key: [value for group in summary.groups if (value := getattr(group, key))] for key in ("tightness", "k")}
    readings = {
        name: one for sweep in study.sweeps for name, one in inputs_record_of(sweep).get("instances", {}).items()
    }
    for reading in (readings[name] for name in readings if name in study.instances):
        for key, value in (reading["options"] | reading.get("problem", {}).get("options", {})).items():
            shared.setdefault(key, []).append(value)
    for key, values in shared.items():
        if values:
            yield [summary.names.title(key), _values_text(summary, key, values)]


def _block(name: str, rows: Iterable[list[str]]) -> list[list[TableCell]]:
    return [[TableCell(name), *map(TableCell, row)] for row in rows]
