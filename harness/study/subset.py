"""Picks a part of a study: the cells that `report --where` chooses, or those of one problem."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any

from harness.instances.facts import problem_of
from harness.study.columns import EXTERNAL, Role, values_of_cell
from harness.study.display_names import value_text
from harness.study.labels import setting_of
from harness.study.record import CellRecord, RunKey, Study, reading_columns
from harness.study.settings import SETTINGS
from solvers.errors import InputError, suggest

# The column of runs.csv for each key that a user may write in its place
COLUMN_BY_ALIAS = {"set": "instance_set", "instances": "instance_set"} | {
    declaration.config_key: key for key, declaration in SETTINGS.items() if declaration.config_key != key
}
_SYNONYMS = {"true": "yes", "false": "no", "null": "none", "unlimited": "none", "": "none"}


def filter_study(study: Study, conditions: Sequence[str], applied_to_external: Container[str] = ()) -> Study:
    """Return the part of a study whose cells meet all conditions, each of which has the form KEY=VALUE,VALUE.

    The conditions in `applied_to_external` have already picked the rows of external results as their files were read,
    so those cells are not tested again. All conditions are noted in the provenance of the sweeps.
    """
    properties = {cell_id: _properties_of(study, cell) for cell_id, cell in study.cells.items()}
    selected = set(study.cells)
    for condition in conditions:
        selected -= _cells_that_fail(condition, study, properties, skips_external=condition in applied_to_external)
    if not selected:
        raise InputError("No run meets all of the --where conditions. Drop one, or list more values in it.")

    sweeps = []
    for sweep in study.sweeps:
        all_conditions = dict.fromkeys([*sweep.get("where", ()), *conditions])
        sweeps.append(sweep | {"where": list(all_conditions)})
    return replace(_only_cells(study, selected), sweeps=sweeps)


def split_by_problem(study: Study) -> dict[str, Study]:
    """Return a study for each problem, by the problem's key in `Study.problems`."""
    return {
        problem: _only_cells(study, {cell_id for cell_id, cell in study.cells.items() if cell.instance in instances})
        for problem, instances in study.problems.items()
    }


def wanted_values(key: str, listed: str, present: set[str]) -> set[str]:
    """Return the values that the condition `key=listed` accepts. Raise InputError if one of them is not `present`.

    `listed` is split at commas, unless all of it is one present value. Both sets hold results of `comparable_text`.
    """
    wanted = [listed] if comparable_text(listed) in present else listed.split(",")
    for value in wanted:
        if comparable_text(value) not in present:
            raise InputError(f"--where: no run has {key}={value}. {suggest(value, sorted(present))}")
    return {comparable_text(value) for value in wanted}


def comparable_text(value: Any) -> str:
    """Return one text for all spellings of a value, so that 0.5 equals "0.50", True equals "true", and None "null"."""
    text = "" if value is None else " ".join(value_text(value).split())
    try:
        return str(int(text)) if text.isdecimal() else value_text(float(text))
    except ValueError:
        return _SYNONYMS.get(text.lower(), text)


def _properties_of(study: Study, cell: CellRecord) -> dict[str, Any]:
    """Return all that a condition can ask about a cell: its settings, case, problem and varied reading options."""
    facts = study.instances[cell.instance]
    case = values_of_cell(Role.CASE, cell, facts) | {"k": cell.k}
    return cell.settings | case | {"problem": problem_of(facts)} | reading_columns(facts)


def _cells_that_fail(
    condition: str, study: Study, properties: Mapping[str, dict[str, Any]], skips_external: bool
) -> set[str]:
    """Return the ids of the cells that do not meet a condition. `properties` has `_properties_of` each cell by id."""
    typed_key, equals_sign, listed = condition.partition("=")
    if not equals_sign:
        raise InputError(f"--where takes KEY=VALUE,VALUE, not '{condition}'.")
    known_keys = {key for of_cell in properties.values() for key in of_cell}
    key = typed_key if typed_key in known_keys else COLUMN_BY_ALIAS.get(typed_key, typed_key)

    values = {
        cell_id: of_cell[key] if key in of_cell else setting_of(of_cell, key) for cell_id, of_cell in properties.items()
    }
    if skips_external:
        values = {cell_id: value for cell_id, value in values.items() if study.cells[cell_id].version != EXTERNAL}
        if set(values.values()) <= {None}:  # only the external files have this key
            return set()
    if key not in known_keys and set(values.values()) == {None}:
        raise InputError(f"--where: the study has no setting '{typed_key}'. {suggest(typed_key, sorted(known_keys))}")

    texts = {cell_id: comparable_text(value) for cell_id, value in values.items()}
    wanted = wanted_values(typed_key, listed, set(texts.values()))
    return {cell_id for cell_id, text in texts.items() if text not in wanted}


def _only_cells(study: Study, cell_ids: set[str]) -> Study:
    """Return the study with only these cells, and with the instances, runs and failures that belong to them."""
    cells = {cell_id: cell for cell_id, cell in study.cells.items() if cell_id in cell_ids}
    instance_names = {cell.instance for cell in cells.values()}

    def only_their_runs(by_run: Mapping[RunKey, Any]) -> dict[RunKey, Any]:
        """Return the entries of the mapping whose runs belong to the chosen cells."""
        return {(cell_id, run): value for (cell_id, run), value in by_run.items() if cell_id in cell_ids}

    return replace(
        study,
        instances={name: facts for name, facts in study.instances.items() if name in instance_names},
        cells=cells,
        runs=study.runs[study.runs["cell"].isin(cell_ids)].reset_index(drop=True),
        histories=only_their_runs(study.histories),
        trajectories=only_their_runs(study.trajectories),
        diversities=only_their_runs(study.diversities),
        failures=[failure for failure in study.failures if failure["cell"] in cell_ids],
        series=only_their_runs(study.series),
    )
