"""Reading a table of external results into clean rows, while noting what was understood and what was assumed."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.external.best_known_column import read_best_known
from harness.external.column_roles import ColumnRoles, assign_roles
from harness.external.direction import assume_higher_is_better, stated_sense
from harness.external.extra_columns import ExtraColumnKind, classify_extra_columns
from harness.external.grouped_headers import open_records
from harness.external.layout_checks import check_not_progress_log, check_single_measure
from harness.external.names import NameReader
from harness.external.options import MAX_SUGGESTED_COMMANDS, SETTING, ExternalOptions
from harness.external.reading_notes import ReadingNotes
from harness.external.reshaping import to_long_layout
from harness.external.summary_rows import drop_summary_rows
from harness.external.vocabulary import is_usually_minimised
from harness.external.wide_layout import find_wide_layout
from harness.instances.facts import problem_of
from harness.instances.registry import is_generated_member, problem_named
from harness.instances.sense import Sense
from harness.readers.decimals import is_number
from harness.readers.records import normalize_header
from harness.readers.text import InputText
from harness.study.columns import DERIVED_COLUMNS, EXTERNAL, MEASURE, REQUIRED_COLUMNS
from harness.study.subset import comparable_text, wanted_values
from solvers.errors import InputError

_LETTER_EXCEPT_E = re.compile(r"[^\W\deE]")  # an e may be the exponent of a number
_KEYS_OF_EVERY_STUDY = "instance", "k", "solver"
_SET_HEADER = "instance_set"
_MIN_VALUE = -1e18  # of an objective or a measure


class ResultTable:
    """A table of external results, which the constructor reads and checks.

    `known_instances` (descriptions by name) and `known_cases` (pairs of a name and a k) come from the output folders
    that are reported beside the table.

    `rows` has the columns instance, k, solver, run, objective, mean_of, sd, cpu_seconds and evaluations, and one for
    each setting and measure. A row's mean_of is NaN if the row is a single run. Otherwise its objective is a mean, and
    mean_of is the number of runs behind it, or 0 if that is unknown. `best_known` has the values that the table gives,
    by instance and k, and `sets` the set in which the column instance_set of a runs.csv puts each instance. That column
    also tells which are the `generated_instances`.
    """

    def __init__(
        self,
        source: Path | InputText,
        options: ExternalOptions,
        known_instances: dict[str, Any],
        known_cases: Collection[tuple[str, int]],
    ) -> None:
        self._options = options
        self._known_instances = known_instances
        self._known_cases = known_cases
        self.records = open_records(source, options)
        self.notes = ReadingNotes(self.records.path.name, is_printed=bool(options.command))

        self.conditions = self._apply_where_conditions()
        sense = stated_sense(self.records, options, known_instances)
        check_single_measure(self.records, options, is_sense_known=sense is not None)
        self.roles = self._read_layout(is_sense_known=sense is not None)
        self.sense = sense or self._assume_sense()
        self._name_reader = NameReader(self.records, options, known_instances, self.notes)
        self.rows = self._read_main_columns()
        self.best_known = read_best_known(self.records, self.roles, self.rows, self.sense, options, self.notes)
        memberships = self._read_memberships()
        self.sets = self._sets_from(memberships)
        self.generated_instances = {name for name, set_name in memberships if is_generated_member(name, set_name)}
        self.setting_keys = self._add_extra_columns()  # the columns of `rows` that hold settings
        self.cell_keys = ["instance", "k", "solver", *self.setting_keys]  # the columns that identify a cell
        self._number_runs_if_unnumbered()
        self._check_no_run_repeats()
        self._add_times_and_evaluations()
        self._mark_fractions_as_means()
        self._note_guessed_roles()

    def _original_header(self, role: str) -> str:
        """Return the header of a role's column as the file spells it, or an empty string if there is none."""
        return self.records.original_header(self.roles.header(role))

    def _numbers(self, role: str, **rules: Any) -> np.ndarray:
        """Return a role's column as numbers, or all NaN if there is none. `rules` are those of `Records.numbers`."""
        return self.records.numbers(self.roles.header(role), **rules)

    def _apply_where_conditions(self) -> list[str]:
        """Drop the rows that fail a --where condition on one of this file's columns, and return those conditions."""
        conditions = []
        for condition in self._options.where:
            key, _, listed_values = condition.partition("=")
            header = normalize_header(key)
            # A condition on a key that every study has is applied later, once all studies are merged.
            if header not in self.records.headers or key in _KEYS_OF_EVERY_STUDY:
                continue
            values = [comparable_text(text) for text in self.records.texts(header, may_be_blank=True)]
            self.records.keep(np.isin(values, list(wanted_values(key, listed_values, set(values)))))
            if len(self.records) == 0:
                raise InputError(f"No row of {self.records.path} meets all of the --where conditions. Drop one.")
            self._options.applied_arguments.add(condition)
            conditions.append(condition)
        return conditions

    def _read_layout(self, is_sense_known: bool) -> ColumnRoles:
        """Leave `records` with a row for each result, and return the roles of its columns."""
        wide_layout = find_wide_layout(self.records, self._options, self.notes, is_sense_known)
        if wide_layout:
            self.records, roles = to_long_layout(self.records, wide_layout, self._options, self.notes)
            return assign_roles(self.records, self._options, roles)
        roles = assign_roles(
            self.records, self._options, needs_minimise=lambda title: not is_sense_known and is_usually_minimised(title)
        )
        if not roles.has_native_headers:
            label_headers = [*roles.headers["instance"], *roles.headers.get("run", ())]
            drop_summary_rows(self.records, label_headers, self.notes, plain_headers=roles.headers["instance"])
        return roles

    def _assume_sense(self) -> Sense:
        """Take higher objectives for better, and record that assumption."""
        result_header = self._original_header("objective") or self._original_header("mean")
        measure_names = [result_header, *(condition.partition("=")[2] for condition in self.conditions)]
        assume_higher_is_better(measure_names, self._options, self.notes)
        return Sense.MAX

    def _read_main_columns(self) -> pd.DataFrame:
        """Return the rows with their instance, k, solver, run, objective, mean_of and sd."""
        objectives, means = self._read_objectives_and_means()
        instances = self._name_reader.read("instance", self.roles.headers["instance"])
        rows = pd.DataFrame(
            {
                "instance": instances,
                "k": self._read_k(instances),
                "solver": self._name_reader.read("solver", self.roles.headers["solver"]),
                "run": self._read_run_numbers(),
                "objective": np.fmax(objectives, means),  # whichever is not NaN
                "mean_of": self._numbers("runs", may_be_blank=True, minimum=1, integer=True),
                "sd": self._numbers("sd", may_be_blank=True),
            }
        )
        is_mean = ~np.isnan(means) | rows["sd"].notna()
        if not self.roles.header("run"):
            is_mean |= rows["mean_of"] > 1
        return rows.assign(mean_of=rows["mean_of"].fillna(0).where(is_mean))

    def _read_objectives_and_means(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the objectives and the means. Each row has exactly one of the two, and NaN for the other."""
        has_both_columns = bool(self.roles.header("objective") and self.roles.header("mean"))
        problems = [problem_named(problem_of(facts)) for facts in self._known_instances.values()]
        minimum = 0 if any(problem.is_nonnegative for problem in problems) else _MIN_VALUE
        objectives = self._numbers("objective", may_be_blank=has_both_columns, minimum=minimum)
        means = self._numbers("mean", may_be_blank=has_both_columns, minimum=minimum)
        has_both_or_neither = np.isnan(objectives) == np.isnan(means)
        if has_both_or_neither.any():
            row = int(has_both_or_neither.argmax())
            raise self.records.error(row, "a row needs either an objective or a mean. Give one of the two.")
        return objectives, means

    def _read_k(self, instances: list[str]) -> int | np.ndarray | list[int]:
        """Return the k of each row, or one k for all: from the user, from a column, or else from the folders."""
        if self.roles.fixed_k:
            return self.roles.fixed_k
        if self.roles.header("k"):
            return self._numbers("k", minimum=1, integer=True).astype(np.int64)
        return self._infer_k(instances)

    def _infer_k(self, instances: list[str]) -> list[int]:
        """Return the k at which the folders ran each row's instance, or 0 if they lack it. Several k are an error."""
        k_by_instance = {}
        for name in dict.fromkeys(instances):
            k_values = sorted(k for known_name, k in self._known_cases if known_name == name)
            if len(k_values) > 1:
                commands = "".join(
                    self._options.suggest_command("--column", f"k={k}") for k in k_values[:MAX_SUGGESTED_COMMANDS]
                )
                raise self.records.header_error(
                    f"there is no column 'k', and your folders have {name} at several values of k. "
                    f"Say which k these results are for:{commands}"
                )
            if k_values:
                k_by_instance[name] = k_values[0]

        flag = self._options.format_flag("--column", "k=TITLE")
        if k_by_instance:
            self.notes.assume("its k is that of our own runs, as no column says it", "If one does", flag)
        else:
            self.notes.remarks.append(f"No column gives k; {flag} names one.")
        return [k_by_instance.get(name, 0) for name in instances]

    def _read_run_numbers(self) -> np.ndarray:
        """Return each row's run number, or 0 if it has none. Names such as run_1 are numbered from 1 as they appear."""
        header = self.roles.header("run")
        may_be_blank = bool(self.roles.header("mean"))
        if header:
            texts = self.records.texts(header, may_be_blank)
            if any(_LETTER_EXCEPT_E.search(text) for text in set(texts)):
                return pd.factorize(pd.Series(texts))[0] + 1
        return np.nan_to_num(self._numbers("run", may_be_blank=may_be_blank, integer=True)).astype(np.int64)

    def _read_memberships(self) -> set[tuple[str, str]]:
        """Return each pair of an instance and a set that a row has. There are none without a column of sets."""
        if _SET_HEADER not in self.records.headers:
            return set()
        return set(zip(self.rows["instance"], self.records.texts(_SET_HEADER, may_be_blank=True), strict=True))

    def _sets_from(self, memberships: set[tuple[str, str]]) -> dict[str, str]:
        """Return each instance's set, if a column gives each exactly one. Beside folders, the sets are theirs alone."""
        if self._known_instances:
            return {}
        sets = {instance: set_name for instance, set_name in memberships if set_name}
        return sets if len(sets) == len(memberships) == self.rows["instance"].nunique() else {}

    @property
    def has_only_cpu_times(self) -> bool:
        """Whether the table has no times, or its header says that they are CPU times.

        The header of a runs.csv says nothing about those of its rows that came from elsewhere.
        """
        is_timed = self.rows["cpu_seconds"].notna().to_numpy()
        if not is_timed.any():
            return True
        if "machine" in self.records.headers:
            machines = np.array(self.records.texts("machine", may_be_blank=True))
            if EXTERNAL in machines[is_timed]:
                return False
        return "cpu" in self._original_header("cpu_seconds").casefold()

    @property
    def has_runs_ended_by_target(self) -> bool:
        """Whether the column `stopped_by` of a runs.csv says that some run ended at its target."""
        headers = self.records.headers
        return "stopped_by" in headers and "target" in self.records.texts("stopped_by", may_be_blank=True)

    def _add_extra_columns(self) -> list[str]:
        """Add the settings and the measures to `rows`, and return the names that the settings' columns have there."""
        roles = self.roles
        declared_settings = roles.headers.get(SETTING, [])
        has_target = self.has_runs_ended_by_target and "target" in self.records.headers
        if has_target and "target" not in declared_settings:
            declared_settings = [*declared_settings, "target"]
        # In a file with native headers, a guessed column such as `time` may really be a setting, here a time limit.
        # It is therefore classified like an extra column too.
        guessed_roles = [role for role in roles.guessed if role != "best_known"]
        doubtful_roles = {roles.header(role): role for role in guessed_roles} if roles.has_native_headers else {}
        settled_headers = roles.assigned_headers - {*declared_settings, *doubtful_roles}
        settled_headers.add("failed_runs")  # in a runs.csv, it counts the runs that have no row
        if {*REQUIRED_COLUMNS} <= {*self.records.headers}:  # a runs.csv, whose derived columns are computed anew
            settled_headers |= {column.name for column in DERIVED_COLUMNS} - {*declared_settings}
        settled_headers |= {"run"} - {
            *declared_settings
        }  # it stays out even where the user says that runs have no numbers
        if self.sets:
            settled_headers |= {_SET_HEADER} - {*declared_settings}
        if self.has_runs_ended_by_target:
            settled_headers |= {"stopped_by", "counting"}
        headers = [header for header in self.records.headers if header not in settled_headers]
        columns = pd.DataFrame({header: self._name_reader.read_values(header) for header in headers}, self.rows.index)
        check_not_progress_log(self.records, roles, self._options, self.rows, headers, self.sense)

        has_run_numbers = bool(roles.header("run")) or self._has_means()  # a mean counts as run 0
        kinds = classify_extra_columns(columns, self.rows, has_run_numbers, declared_settings)
        setting_keys = []
        varying_settings = []
        for header, kind in kinds.items():
            if kind is ExtraColumnKind.MEASURE:
                self.rows[MEASURE + header] = self.records.numbers(header, may_be_blank=True, minimum=_MIN_VALUE)
            elif kind is ExtraColumnKind.SETTING:
                key = header if has_target and header == "target" else f"solver.{header}"
                self.rows[key] = self._name_reader.unify_spellings(header, columns[header].tolist())
                setting_keys.append(key)
                if columns[header].nunique() > 1:
                    varying_settings.append(header)

        for header in varying_settings:
            if header in doubtful_roles:
                roles.guessed.remove(doubtful_roles[header])
                del roles.headers[doubtful_roles[header]]
        self._note_extra_columns(kinds, doubtful_roles)
        self._note_guessed_settings([header for header in varying_settings if header not in declared_settings])
        return setting_keys

    def _note_extra_columns(self, kinds: dict[str, ExtraColumnKind], headers_with_role: Collection[str]) -> None:
        """List the extra columns of each kind. A column that also has a role is not listed as unused."""
        for kind in ExtraColumnKind:
            headers = [header for header in kinds if kinds[header] is kind]
            if kind is ExtraColumnKind.UNUSED:
                headers = [header for header in headers if header not in headers_with_role]
            if headers:
                self.notes.remarks.append(f"{kind.value} {self.records.path}: {', '.join(headers)}.")

    def _note_guessed_settings(self, headers: list[str]) -> None:
        """Record the assumption that these columns are settings, since they might describe the problem instead."""
        if not headers:
            return
        names = [self.records.original_header(header) for header in headers]
        confirmation = self._options.format_flag("--column", "setting=" + ",".join(names))
        self.notes.remarks.append(f"To confirm the settings, say {confirmation}.")
        for header, name in zip(headers, names, strict=True):
            value = self.records.texts(header, may_be_blank=True)[0]
            if value and not is_number(value):
                flag = self._options.format_flag("--where", f"{name}={value}")
                self.notes.remarks.append(f"But if {name!r} says what was measured, keep one measure, as with {flag}.")

        instance_columns = [self.records.original_header(header) for header in self.roles.headers["instance"]]
        correction = self._options.format_flag("--column", "instance=" + ",".join([*instance_columns, names[0]]))
        if len(names) == 1:
            assumption = f"{names[0]!r} is a setting of the solvers"
            alternative = "If it describes the problem"
        else:
            assumption = f"{', '.join(map(repr, names))} are settings of the solvers"
            alternative = f"If {names[0]!r} describes the problem"
        self.notes.assume(assumption, alternative, correction)

    def _has_means(self) -> bool:
        """Return whether some row holds a published mean rather than a single run."""
        return bool(self.rows["mean_of"].notna().any())

    def _number_runs_if_unnumbered(self) -> None:
        """Number the rows of each cell from 1, if the table has neither run numbers nor means."""
        if not self.roles.header("run") and not self._has_means():
            self.rows["run"] = self.rows.groupby(self.cell_keys, sort=False).cumcount() + 1
            self.notes.remarks.append("No column numbers the runs, so each row counts as one.")

    def _check_no_run_repeats(self) -> None:
        """Raise an error at the first row that has the same cell and run number as an earlier row."""
        repeated_rows = np.flatnonzero(self.rows.duplicated([*self.cell_keys, "run"]))
        if len(repeated_rows) == 0:
            return
        fix = "Give each run once"
        if not self._has_means():
            fix += f", or say {self._options.format_flag('--column', 'run=none')} if each row is a run"
        raise self.records.error(
            repeated_rows[0], f"this row repeats the instance, k, solver and run of an earlier row. {fix}."
        )

    def _add_times_and_evaluations(self) -> None:
        """Add the columns cpu_seconds (NaN if unknown) and evaluations (0 if unknown), and note the time's unit."""
        seconds_per_unit = self.roles.seconds_per_unit
        self.rows["cpu_seconds"] = self._numbers("cpu_seconds", may_be_blank=True) * (seconds_per_unit or 1)
        evaluations = self._numbers("evaluations", may_be_blank=True)
        self.rows["evaluations"] = np.nan_to_num(evaluations).round().astype(np.int64)

        time_header = self._original_header("cpu_seconds")
        if not time_header:
            return
        if seconds_per_unit is None:
            flag = self._options.format_flag("--column", f"cpu_seconds={time_header}:ms")
            self.notes.assume(f"{time_header!r} is in seconds", "For milliseconds", flag)
        elif seconds_per_unit != 1:
            self.notes.remarks.append(f"One unit of {time_header!r} is {seconds_per_unit:g} s.")

    def _mark_fractions_as_means(self) -> None:
        """Mark an objective as a mean if it has a fraction, although every solution of its instance gives an integer.

        The same solver's other values are then means too, wherever one is alone in its cell.
        """
        rows = self.rows
        integer_instances = [
            name for name, facts in self._known_instances.items() if not facts["weighted"] or facts.get("whole_weights")
        ]
        is_fraction = rows["instance"].isin(integer_instances) & (rows["objective"] % 1 > 0)
        is_alone_in_cell = ~rows.duplicated(self.cell_keys, keep=False)
        solver_gives_means = rows["solver"].isin(rows["solver"][is_fraction])
        is_mean = is_fraction | (is_alone_in_cell & solver_gives_means)
        rows["mean_of"] = rows["mean_of"].mask(is_mean & rows["mean_of"].isna(), 0)

    def _note_guessed_roles(self) -> None:
        """Say, before all other remarks, which columns got their role from a usual header."""
        guesses = []
        for role in self.roles.guessed:
            titles = [repr(self.records.original_header(header)) for header in self.roles.headers[role]]
            guesses.append(f"{role} from {' and '.join(titles)}")
        if guesses:
            self.notes.remarks.insert(0, f"Read {self.records.path}: {', '.join(guesses)}.")
