"""Recognising the wide layout, which has a row for each instance or run, and a column of results for each solver."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase

import pandas as pd

from harness.external.column_roles import ColumnRoles, apply_column_arguments, is_usual_header
from harness.external.options import MAX_SUGGESTED_COMMANDS, SETTING, SOLVERS, ExternalOptions
from harness.external.printed_cells import holds_results, parse_result
from harness.external.reading_notes import ReadingNotes
from harness.external.solver_columns import Doubts, SolverColumn, result_choices, split_headers, without_rival_bounds
from harness.external.summary_rows import check_last_row_is_no_summary, drop_summary_rows
from harness.external.vocabulary import (
    describes_instance,
    is_bookkeeping,
    is_known_algorithm,
    is_numbered_run,
    is_progress,
    is_repetition,
    is_usually_minimised,
    statistic_called,
)
from harness.readers.decimals import counts_up
from harness.readers.options import NONE
from harness.readers.records import Records, normalize_header
from harness.readers.text import FormatError
from solvers.errors import suggest

_LONG_ROLES = "solver", "objective", "mean"  # a table in the wide layout has no such column
_ROW_ROLES = "instance", "k", "run", "runs", "best_known", SETTING
_SHORT_BEST_KNOWN = re.compile(r"(opt|optimal|optimum)\.?([ _](value|cost|solution))?|[zf]\s?\^?\*|[zf]_?opt|bk")


@dataclass(frozen=True)
class WideLayout:
    """The meaning of the columns of a table in the wide layout."""

    roles: ColumnRoles  # of the columns that concern a whole row
    results: list[SolverColumn]  # one for each solver
    companions: list[SolverColumn]  # the other columns that may belong to a solver, such as its times
    is_guessed: bool  # whether the user has not named the solvers


def find_wide_layout(
    records: Records, options: ExternalOptions, notes: ReadingNotes, is_sense_known: bool
) -> WideLayout | None:
    """Return the table's wide layout, or None if each row has one result. Rows of averages leave `records`.

    If the table may be wide but that is not evident, raise an error that offers commands to settle the question.
    """
    return _LayoutFinder(records, options, notes, is_sense_known).find()


class _LayoutFinder:
    """The search for one table's wide layout."""

    def __init__(self, records: Records, options: ExternalOptions, notes: ReadingNotes, is_sense_known: bool) -> None:
        self._records = records
        self._options = options
        self._notes = notes
        self._is_sense_known = is_sense_known
        self._roles = ColumnRoles()

    def find(self) -> WideLayout | None:
        """Return the table's wide layout, or None if each row has one result."""
        records = self._records
        named_solvers = self._named_solvers()
        if not named_solvers and self._has_long_roles():
            return None
        self._roles = apply_column_arguments(records, self._options, _ROW_ROLES)
        self._check_named_solvers_have_no_role(named_solvers)
        reserved_headers = {normalize_header(name) for name in named_solvers}
        self._assign_row_roles([header for header in records.headers if header not in reserved_headers])

        headers = [
            header for header in self._free_headers() if header in reserved_headers or self._may_be_solver(header)
        ]
        columns = split_headers(records, headers)
        choices = self._named_choices(named_solvers, columns) if named_solvers else result_choices(columns)
        if not named_solvers and (not choices or len(choices[0]) < 2):
            return None
        if len(choices) > 1:
            raise self._question("each solver has columns of several measures. Say which to compare", choices)

        [results] = choices
        self._settle_instance(results)
        label_headers = [*self._roles.headers["instance"], *self._roles.headers.get("run", ())]
        drop_summary_rows(records, label_headers, self._notes)
        if self._roles.header("instance"):
            check_last_row_is_no_summary(records, self._roles.header("instance"), [column.header for column in results])
        self._assign_k([header for header in self._free_headers() if header not in headers])
        if not named_solvers:
            self._check_evident(results)
        self._extend_instance_names(results)
        companions = [column for column in columns if column not in results]
        return WideLayout(self._roles, results, companions, is_guessed=not named_solvers)

    def _texts(self, header: str) -> list[str]:
        """Return the cells of a column, which may be blank."""
        return self._records.texts(header, may_be_blank=True)

    def _free_headers(self) -> list[str]:
        """Return the headers of the columns that have no role yet."""
        return [header for header in self._records.headers if header not in self._roles.assigned_headers]

    def _is_text(self, header: str) -> bool:
        """Return whether the column holds mostly words. A blank column does not."""
        cells = self._texts(header)
        return not holds_results(cells) and any(parse_result(cell) is None for cell in cells)

    def _has_long_roles(self) -> bool:
        """Return whether the user has named a column of solvers or of results, or a usual header shows the former.

        A table with a column for each run has neither layout, and is refused.
        """
        headers = self._records.headers
        for role in _LONG_ROLES:
            named = self._options.headers_named_for(role)
            if named & {*headers, NONE} or (named and self._options.file_count == 1):
                return True
        has_result_column = any(is_usual_header(role, header) for role in ("objective", "mean") for header in headers)
        if not has_result_column and sum(map(is_numbered_run, headers)) > 1:
            raise self._records.header_error(
                "each run seems to have a column of its own. Give each run a row, with its number in a column 'run'."
            )
        solver_headers = [header for header in headers if is_usual_header("solver", header)]
        # A column of numbers under a header such as "Heuristic" may be one solver's results.
        return any(has_result_column or not holds_results(self._texts(header)) for header in solver_headers)

    def _named_solvers(self) -> list[str]:
        """Return the names in the last --column solvers=A,B that fits this file, or else an empty list."""
        records = self._records
        known_names = [*records.headers, *(column.solver for column in split_headers(records, records.headers))]
        known_headers = {normalize_header(name) for name in known_names}
        named_solvers: list[str] = []
        for argument in self._options.columns:
            role, _, value = argument.partition("=")
            if role != SOLVERS:
                continue
            names = _split_names(value, known_headers)
            unknown = [name for name in names if normalize_header(name) not in known_headers]
            if not unknown:
                named_solvers = names
                self._options.applied_arguments.add(argument)
            elif self._options.file_count == 1:
                titles = [records.original_header(header) for header in records.headers]
                raise records.header_error(
                    f"there is no column '{unknown[0]}' for solvers. {suggest(unknown[0], titles)}"
                )
        return named_solvers

    def _check_named_solvers_have_no_role(self, named_solvers: list[str]) -> None:
        """Raise an error if --column solvers contradicts another --column."""
        for name in named_solvers:
            if normalize_header(name) in self._roles.assigned_headers:
                raise self._records.header_error(f"--column gives {name!r} two roles. Drop one of them.")
        for role in _LONG_ROLES:
            if named_solvers and self._options.headers_named_for(role) and self._options.file_count == 1:
                raise self._records.header_error(
                    f"the columns of the solvers hold the results, so no column can be the {role}. Drop that --column."
                )

    def _assign_row_roles(self, headers: list[str]) -> None:
        """Find the columns of the instance, the run, the number of runs and the best known value among `headers`."""
        for role in ("run", "runs", "best_known", "instance"):
            free_headers = [header for header in headers if header in self._free_headers()]
            candidates = [header for header in free_headers if is_usual_header(role, header)]
            if role == "best_known":
                candidates += [header for header in free_headers if _SHORT_BEST_KNOWN.fullmatch(header)]
                candidates = [header for header in candidates if holds_results(self._texts(header))]
            if role == "instance":
                candidates = candidates or [header for header in free_headers if self._is_text(header)]
                candidates.sort(key=lambda header: -len(set(self._texts(header))))
            if candidates and role not in self._roles.headers:
                self._roles.guess(role, candidates[0])

    def _assign_k(self, headers: list[str]) -> None:
        """Find the column of k. It must hold positive integers, since "p" may also head p-values."""
        for header in headers:
            are_integers = all(text.isdecimal() and int(text) > 0 for text in self._texts(header) if text)
            if "k" not in self._roles.headers and is_usual_header("k", header) and are_integers:
                self._roles.guess("k", header)

    def _may_be_solver(self, header: str) -> bool:
        """Return whether the column holds numbers, and nothing in its header says that they are no solver's."""
        title = self._records.original_header(header)
        cells = self._texts(header)
        if is_known_algorithm(title):
            return any(cells)
        if header in _lettered_headers(self._records.headers) or title.endswith("*"):  # as in A, B, C, D or A*
            return holds_results(cells)
        if describes_instance(title) or is_bookkeeping(title) or statistic_called(title) or is_usual_header("k", title):
            return False
        numbers_the_rows = header == self._records.headers[0] and counts_up(
            [cell for cell in cells if cell.isdecimal()]
        )
        return holds_results(cells) and not (numbers_the_rows and cells[0].isdecimal())

    def _named_choices(self, names: list[str], columns: list[SolverColumn]) -> list[list[SolverColumn]]:
        """Return the ways to pick results for the names that the user gave, each a header or a solver in headers."""
        by_header = {column.header: column for column in columns}
        headers = list(dict.fromkeys(map(normalize_header, names)))
        if all(header in by_header for header in headers):
            return [[by_header[header] for header in headers]]
        own_columns = [column for column in columns if {column.header, normalize_header(column.solver)} & {*headers}]
        choices = [choice for choice in result_choices(own_columns) if len(choice) == len(headers)]
        if not choices:
            raise self._records.header_error(
                "these solvers have no column of one measure in common. Name the columns by their whole titles."
            )
        return choices

    def _settle_instance(self, results: list[SolverColumn]) -> None:
        """If no column has names of instances, take a first column of numbers, or else the file's name for runs."""
        if "instance" in self._roles.headers:
            return
        first_header = self._records.headers[0]
        is_result = any(column.header == first_header for column in results)
        is_counter = is_repetition(first_header) or is_progress(first_header)
        if first_header in self._free_headers() and not is_result and not is_counter:
            self._roles.guess("instance", first_header)
        elif self._roles.header("run") or is_counter:
            self._roles.headers["instance"] = []
        else:
            commands = self._options.suggest_command("--column", f"instance={NONE}")
            raise self._records.header_error(
                "no column seems to name the instances. Add one, or name it with --column instance=TITLE. "
                f"If each row is a run on the same instance, say so:{commands}"
            )

    def _row_keys(self, *roles: str) -> pd.Series:
        """Return for each row the tuple of its texts in the columns with these roles."""
        columns = [self._texts(header) for role in roles for header in self._roles.headers.get(role, ())]
        return pd.Series(list(zip([""] * len(self._records), *columns, strict=True)))

    def _tells_rows_apart(self, header: str) -> bool:
        """Return whether the column differs between rows that agree in all that identifies a row so far."""
        keys = self._row_keys("instance", "k", "run", SETTING)
        return len(set(zip(keys, self._texts(header), strict=True))) > len(set(keys))

    def _check_evident(self, results: list[SolverColumn]) -> None:
        """Raise an error that offers the possible readings, unless these columns evidently are the solvers."""
        records = self._records
        doubts = Doubts(records, results, self._row_keys("instance", "k").map(str).tolist())
        reasons = list(doubts.reasons.values())
        long_readings: list[str] = []
        if not all(is_known_algorithm(column.solver) for column in results):
            result_headers = {column.header for column in results}
            for header in [header for header in self._free_headers() if header not in result_headers]:
                title = records.original_header(header)
                if self._is_text(header) and not is_bookkeeping(title) and self._tells_rows_apart(header):
                    reasons.insert(0, f"{title!r} may name the solver of each row")
                    long_readings.insert(0, f"solver={title}")
                elif statistic_called(title) in ("objective", "mean") and holds_results(self._texts(header)):
                    reasons.append(f"{title!r} may hold the results of a single solver")
                    long_readings.append(f"solver={NONE}")
        if not reasons:
            return

        # Unlike columns probably hold different measures if they form several groups, or stand beside a result.
        choices = list(doubts.groups)
        seem_measures = len(choices) > 1 or (bool(long_readings) and doubts.has_unlike_values)
        if results not in choices and not seem_measures:
            choices += without_rival_bounds(results)
        cause = f"it is not clear which columns are solvers, since {reasons[0]}. "
        if choices:
            cause += "Name those that hold the same measure for different solvers"
        if long_readings:
            cause += ", or say" if choices else "Say"
            cause += f" which column holds the solver, which is {NONE} if the whole file is about one"
        raise self._question(cause, choices, list(dict.fromkeys(long_readings)))

    def _question(self, cause: str, choices: list[list[SolverColumn]], further: Sequence[str] = ()) -> FormatError:
        """Return an error that offers a command for each choice of columns, and for each `further` --column."""
        options = self._options
        commands = []
        for choice in choices:
            argument = f"{SOLVERS}={','.join(column.title for column in choice)}"
            minimises = not self._is_sense_known and is_usually_minimised(choice[0].label)
            commands.append(options.suggest_command("--column", argument, minimises))
        commands += [options.suggest_command("--column", argument) for argument in further]
        return self._records.header_error(f"{cause}:{''.join(commands[:MAX_SUGGESTED_COMMANDS])}")

    def _extend_instance_names(self, results: list[SolverColumn]) -> None:
        """Add to the instance's name each description that tells its rows apart, such as a function's dimension."""
        result_headers = {column.header for column in results}
        for header in self._free_headers():
            title = self._records.original_header(header)
            is_description = describes_instance(title) or (self._is_text(header) and not is_bookkeeping(title))
            if is_description and header not in result_headers and self._tells_rows_apart(header):
                self._roles.headers["instance"].append(header)


def _lettered_headers(headers: list[str]) -> set[str]:
    """Return the headers that are consecutive letters, such as a, b, c and d, but not just sizes such as m and n."""
    pattern = "".join(letter if letter in headers else " " for letter in ascii_lowercase)
    return {letter for letters in pattern.split() if len(letters) > 1 and letters not in "klmn" for letter in letters}


def _split_names(listed: str, known_headers: set[str]) -> list[str]:
    """Split a list of names at its commas, but not at those inside a known header, such as "GA(50,0.1)"."""
    pieces = listed.split(",")
    names = []
    while pieces:
        lengths = range(len(pieces), 0, -1)
        length = next((n for n in lengths if normalize_header(",".join(pieces[:n])) in known_headers), 1)
        names.append(",".join(pieces[:length]).strip())
        pieces = pieces[length:]
    return names
