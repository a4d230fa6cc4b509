"""A part of a study, as `report --where` chooses it."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any

from harness.instances.facts import problem_of
from harness.study.columns import ELSEWHERE, Role, values_of_cell
from harness.study.display_names import value_text
from harness.study.labels import setting_of
from harness.study.record import CellRecord, Study, reading_columns
from harness.study.settings import SETTINGS
from solvers.errors import InputError, suggest

# The column of runs.csv for each key that a user may write in its place
COLUMN_OF = {"set": "instance_set", "instances": "instance_set"} | {
    declaration.config_key: key for key, declaration in SETTINGS.items() if declaration.config_key != key
}
_SYNONYMS = {"true": "yes", "false": "no", "null": "none", "unlimited": "none", "": "none"}


def subset(study: Study, conditions: Sequence[str], of_rows: Container[str] = ()) -> Study:
    """The cells that meet all conditions, each as KEY=VALUE,VALUE. Those `of_rows` have picked files' rows already."""
    facts = {name: _facts_of(study, cell) for name, cell in study.cells.items()}
    keys, kept = {key for one in facts.values() for key in one}, set(study.cells)
    for condition in conditions:
        given, equals, listed = condition.partition("=")
        key = given if given in keys else COLUMN_OF.get(given, given)
        if not equals:
            raise InputError(f"--where takes KEY=VALUE,VALUE, not '{condition}'.")
        shown = {name: one[key] if key in one else setting_of(one, key) for name, one in facts.items()}
        if condition in of_rows:
            shown = {name: value for name, value in shown.items() if study.cells[name].version != ELSEWHERE}
            if set(shown.values()) <= {None}:
                continue
        if key not in keys and set(shown.values()) == {None}:
            raise InputError(f"--where: the study has no setting '{given}'. {suggest(given, sorted(keys))}")
        values = {name: comparable(value) for name, value in shown.items()}
        wanted = wanted_values(given, listed, set(values.values()))
        kept -= {name for name, value in values.items() if value not in wanted}
    if not kept:
        raise InputError("No run meets all of the --where conditions. Drop one, or list more values in it.")
    part = only_cells(study, kept)
    return replace(
        part,
        sweeps=[
            sweep | {"where": list(dict.fromkeys([*sweep.get("where", ()), *conditions]))} for sweep in study.sweeps
        ],
    )


def by_problem(study: Study) -> dict[str, Study]:
    return {
        problem: only_cells(study, {name for name, cell in study.cells.items() if cell.instance in instances})
        for problem, instances in study.problems.items()
    }


def only_cells(study: Study, kept: set[str]) -> Study:
    cells = {name: cell for name, cell in study.cells.items() if name in kept}
    used = {cell.instance for cell in cells.values()}

    def of_kept(by_run: Mapping[tuple[str, int], Any]) -> dict[tuple[str, int], Any]:
        return {run: value for run, value in by_run.items() if run[0] in kept}

    return replace(
        study,
        instances={name: instance for name, instance in study.instances.items() if name in used},
        cells=cells,
        runs=study.runs[study.runs["cell"].isin(kept)].reset_index(drop=True),
        histories=of_kept(study.histories),
        trajectories=of_kept(study.trajectories),
        diversities=of_kept(study.diversities),
        failures=[failure for failure in study.failures if failure["cell"] in kept],
        series=of_kept(study.series),
    )


def wanted_values(key: str, listed: str, present: set[str]) -> set[str]:
    wanted = [listed] if comparable(listed) in present else listed.split(",")
    for value in (value for value in wanted if comparable(value) not in present):
        raise InputError(f"--where: no run has {key}={value}. {suggest(value, sorted(present))}")
    return set(map(comparable, wanted))


def _facts_of(study: Study, cell: CellRecord) -> dict[str, Any]:
    instance = study.instances[cell.instance]
    case = values_of_cell(Role.CASE, cell, instance) | {"k": cell.k}
    return cell.settings | case | {"problem": problem_of(instance)} | reading_columns(instance)


def comparable(value: Any) -> str:
    text = "" if value is None else " ".join(value_text(value).split())
    try:
        return str(int(text)) if text.isdecimal() else value_text(float(text))
    except ValueError:
        return _SYNONYMS.get(text.lower(), text)
