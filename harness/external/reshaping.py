"""Turning a table in the wide layout into one with a row for each result, which is then read like any other."""

import re
from collections import Counter

import pandas as pd

from harness.external.column_roles import ColumnRoles, seconds_per_unit_of
from harness.external.options import ROLES, SOLVERS, ExternalOptions
from harness.external.printed_cells import PrintedResult, brackets_hold_results, parse_result, rough_value
from harness.external.reading_notes import ReadingNotes
from harness.external.solver_columns import COMPANION_ROLES, SolverColumn
from harness.external.vocabulary import is_bookkeeping, is_progress, statistic_called
from harness.external.wide_layout import WideLayout
from harness.readers.options import NONE
from harness.readers.records import Records, normalize_header
from harness.system.console import join_names

_MAX_NAMED = 12  # columns or rows in one remark
_MIN_ROWS_PER_VALUE = 2  # of a column that might be a setting
_BEST_AND_MEAN = re.compile(r"best\W*[(\[](avg|ave|mean)|(avg|ave|average|mean)\W*[(\[]best", re.IGNORECASE)


def to_long_layout(
    records: Records, layout: WideLayout, options: ExternalOptions, notes: ReadingNotes
) -> tuple[Records, ColumnRoles]:
    """Return a table with a row for each result that the wide table has, and the roles of its columns.

    A missing result gets no row. `notes` receives what was understood.
    """
    return _Reshaper(records, layout, options, notes).reshape()


class _Reshaper:
    """The builder of the long table, which collects that table's columns one by one."""

    def __init__(self, records: Records, layout: WideLayout, options: ExternalOptions, notes: ReadingNotes) -> None:
        self._records = records
        self._layout = layout
        self._options = options
        self._notes = notes
        self._roles = layout.roles
        self._results = {column: self._parse(column) for column in layout.results}
        # Each row of the long table comes from one row and one column of results.
        self._sources = [
            (row, column)
            for row in range(len(records))
            for column in layout.results
            if self._results[column][row].value
        ]
        self._long_columns: dict[str, list[str]] = {}  # by title
        self._used_headers = {column.header for column in layout.results}

    def reshape(self) -> tuple[Records, ColumnRoles]:
        """Return the long table and the roles of its columns, and note how the wide table was read."""
        self._check_results()
        names = self._solver_names()
        listed = join_names(list(names.values()), _MAX_NAMED, with_and=True)
        flag = self._options.format_flag("--column", f"{SOLVERS}=TITLE,TITLE")
        tell = self._notes.stress if self._layout.is_guessed else self._notes.remarks.append
        tell(f"The table {self._records.path} has a column for each solver: {listed}. {flag} names others.")

        self._copy_row_columns()
        self._add_column("solver", "solver of the column", [names[column] for _, column in self._sources])
        self._add_results()
        for role in COMPANION_ROLES:
            self._add_companions(role)
        if not self._roles.header("sd"):
            self._add_sds_from_cells()
        self._note_missing_results(names)
        self._note_unused_columns()
        for role in ROLES:  # no other column may get a role by its header
            self._roles.headers.setdefault(role, [])
        return self._records.rebuilt(self._long_columns, [row for row, _ in self._sources]), self._roles

    def _parse(self, column: SolverColumn) -> list[PrintedResult]:
        """Return the parts of each cell of a solver's column, and refuse a cell that holds something else."""
        results = []
        for row, cell in enumerate(self._records.texts(column.header, may_be_blank=True)):
            result = parse_result(cell)
            if result is None:
                raise self._records.error(
                    row,
                    f"{cell!r} under {column.title!r} is not a number. Write a number, or a mean ± its SD, or leave "
                    "the cell blank if there is no result.",
                )
            results.append(result)
        return results

    def _cells(self) -> list[PrintedResult]:
        """Return the result for each row of the long table."""
        return [self._results[column][row] for row, column in self._sources]

    def _check_results(self) -> None:
        """Raise an error if a solver has no result at all, or if only some results are percentages."""
        for column, results in self._results.items():
            if not any(result.value for result in results):
                raise self._records.header_error(f"{column.title!r} has no result. Fill it in, or delete the column.")
        cells = self._cells()
        for (row, column), cell in zip(self._sources, cells, strict=True):
            if cell.is_percent != cells[0].is_percent and rough_value(cell.value) and rough_value(cells[0].value):
                raise self._records.error(
                    row,
                    f"only some results are percentages: compare {column.title!r} here with the first result. "
                    "Write them all in the same way.",
                )

    def _solver_names(self) -> dict[SolverColumn, str]:
        """Return each solver's name, which is the whole title unless the labels are just those of results."""
        results = self._layout.results
        are_distinct = len({column.solver for column in results}) == len(results)
        have_one_label = len({column.label.casefold() for column in results}) == 1
        are_plain_results = all(column.role in ("", "mean", "objective") for column in results)
        omits_labels = are_distinct and (have_one_label or are_plain_results)
        return {column: column.solver if omits_labels else column.title for column in results}

    def _add_column(self, role: str, title: str, cells: list[str]) -> None:
        """Add a column with this role to the long table, under a title that no other column has."""
        while normalize_header(title) in map(normalize_header, self._long_columns):
            title += "'"
        self._long_columns[title] = cells
        self._roles.headers[role] = [normalize_header(title)]

    def _copy_row_columns(self) -> None:
        """Copy the columns that have a role, that the user has named, or that might be settings."""
        records = self._records
        named_headers = {header for role in ROLES for header in self._options.headers_named_for(role)}
        for header in records.headers:
            is_named = header in named_headers or header in self._roles.assigned_headers
            if header not in self._used_headers and (is_named or self._may_be_setting(header)):
                texts = records.texts(header, may_be_blank=True)
                if header == self._roles.header("best_known"):
                    texts = [(parse_result(text) or PrintedResult(text)).value for text in texts]
                self._long_columns[records.original_header(header)] = [texts[row] for row, _ in self._sources]
                self._used_headers.add(header)

    def _case_keys(self) -> list[pd.Series]:
        """Return the columns that together say on which instance and k a row of the wide table is."""
        headers = [*self._roles.headers["instance"], *self._roles.headers.get("k", ())]
        columns = [pd.Series(self._records.texts(header, may_be_blank=True)) for header in headers]
        return columns or [pd.Series([""] * len(self._records))]

    def _may_be_setting(self, header: str) -> bool:
        """Return whether a column without a role has few values, which differ between the rows of an instance."""
        is_labelled = any(column.header == header and column.label for column in self._layout.companions)
        is_step = is_progress(header)  # it must reach the check that refuses the log of a run
        if not is_step and (is_labelled or is_bookkeeping(header) or statistic_called(header)):
            return False
        column = pd.Series(self._records.texts(header, may_be_blank=True))
        keys = self._case_keys()
        if self._roles.header("run"):
            keys.append(pd.Series(self._records.texts(self._roles.header("run"), may_be_blank=True)))
        has_few_values = column.nunique() * _MIN_ROWS_PER_VALUE <= len(column)
        return (has_few_values or is_step) and column.groupby(keys).nunique().max() > 1

    def _add_results(self) -> None:
        """Add the results. If each instance has just one row, nothing says that they are runs, so they are means."""
        results = self._layout.results
        cells = self._cells()
        has_runs = bool(self._roles.header("run")) or pd.concat(self._case_keys(), axis="columns").duplicated().any()
        are_means = not has_runs or any(column.role == "mean" for column in results)
        labels = [column.label for column in results if column.label]
        self._add_column(
            "mean" if are_means else "objective", labels[0] if labels else "result", [c.value for c in cells]
        )
        if labels:
            titles = join_names([repr(column.title) for column in results], _MAX_NAMED, with_and=True)
            self._notes.remarks.append(f"The results that are compared are {titles}.")
        if not has_runs:
            self._notes.remarks.append("Each instance has one row, so its results count as published means.")
        if any(cell.has_mark for cell in cells):
            self._notes.remarks.append("Marks beside the results, such as *, are ignored.")

    def _add_companions(self, role: str) -> None:
        """Add the column with this role, such as the times, from the column that each solver has for it."""
        companions: dict[SolverColumn, SolverColumn] = {}
        for result in self._layout.results:
            own = [
                column for column in self._layout.companions if (column.solver, column.role) == (result.solver, role)
            ]
            if len(own) == 1:
                companions[result] = own[0]
        units = {seconds_per_unit_of(column.label) for column in companions.values()}
        is_refused = NONE in self._options.headers_named_for(role)
        if not companions or len(units) > 1 or is_refused:
            return
        # A time such as ">3600" or "limit" is not known.
        cells = {
            result: [parse_result(cell) or PrintedResult() for cell in self._records.texts(column.header, True)]
            for result, column in companions.items()
        }
        texts = [cells[column][row].value if column in cells else "" for row, column in self._sources]
        # The joint column may be headed as CPU time only if every solver's column is.
        label = min((column.label for column in companions.values()), key=lambda text: "cpu" in text.casefold())
        self._add_column(role, label, texts)
        self._used_headers |= {column.header for column in companions.values()}
        titles = join_names([repr(column.title) for column in companions.values()], _MAX_NAMED, with_and=True)
        self._notes.remarks.append(f"Each solver's {role} is from {titles}.")

    def _add_sds_from_cells(self) -> None:
        """Add the SDs that stand in the cells of the results, after a ± or in brackets."""
        cells = self._cells()
        if NONE in self._options.headers_named_for("sd"):
            return
        in_brackets = [rough_value(cell.in_brackets) for cell in cells if cell.in_brackets]
        are_gaps = any(cell.has_percent_in_brackets and not cell.is_percent for cell in cells)
        may_be_sds = bool(in_brackets) and not are_gaps and not self._brackets_hold_ranks()
        if may_be_sds:
            self._check_brackets_hold_no_results()
        brackets_hold_sds = may_be_sds and min(in_brackets) >= 0
        if brackets_hold_sds:
            flag = self._options.format_flag("--column", f"sd={NONE}")
            self._notes.assume("a number in brackets is the SD of the mean before it", "If it is not", flag)
        elif in_brackets:
            self._notes.remarks.append("The numbers in brackets are no SDs, and are ignored.")
        if any(cell.sd for cell in cells):
            self._notes.remarks.append("A number after ± is the SD of the mean before it.")
        sds = [cell.sd or (cell.in_brackets if brackets_hold_sds else "") for cell in cells]
        if any(sds):
            self._add_column("sd", "SD", sds)

    def _check_brackets_hold_no_results(self) -> None:
        """Raise an error if the cells seem to hold two results, as in "best (average)", since either may be meant."""
        titles_say_so = any(_BEST_AND_MEAN.search(column.title) for column in self._layout.results)
        if titles_say_so or brackets_hold_results(self._cells()):
            command = self._options.suggest_command("--column", f"sd={NONE}")
            raise self._records.header_error(
                "the cells seem to hold two results, such as a best run and a mean, rather than a mean and its SD. "
                "To compare the numbers in brackets, give them columns of their own, such as 'Tabu avg'. If they are "
                f"SDs, write them after a ±. To compare the numbers before the brackets, say:{command}"
            )

    def _brackets_hold_ranks(self) -> bool:
        """Return whether the numbers in brackets are ranks within each row, of which ties may share the mean."""
        for row_results in zip(*self._results.values(), strict=True):
            ranks = pd.Series([rough_value(result.in_brackets) for result in row_results]).dropna()
            if not any(ranks.equals(ranks.rank(method=method)) for method in ("average", "min", "dense")):
                return False
        return True

    def _note_missing_results(self, names: dict[SolverColumn, str]) -> None:
        """Say how many results each solver lacks, and how many rows have no result at all."""
        row_count = len({row for row, _ in self._sources})
        counts = Counter(column for _, column in self._sources)
        missing = [
            f"{name} in {row_count - counts[column]:,} of {row_count:,} rows"
            for column, name in names.items()
            if counts[column] < row_count
        ]
        if missing:
            self._notes.remarks.append(
                f"Cells without a number are missing results: {join_names(missing, _MAX_NAMED)}."
            )
        if row_count < len(self._records):
            first_cells = self._records.texts(self._roles.header("instance") or self._records.headers[0], True)
            used_rows = {row for row, _ in self._sources}
            labels = [repr(cell) for row, cell in enumerate(first_cells) if row not in used_rows]
            self._notes.remarks.append(f"Left out, as rows without any result: {join_names(labels, _MAX_NAMED)}.")

    def _note_unused_columns(self) -> None:
        """Tell the user which columns of the wide table were left out."""
        records = self._records
        titles = [records.original_header(header) for header in records.headers if header not in self._used_headers]
        if titles:
            tell = self._notes.stress if self._layout.is_guessed else self._notes.remarks.append
            tell(f"Left out of {records.path}: {join_names(titles)}.")
