"""Deciding which column has which role, from the user's --column flags or from the headers that people often write."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from harness.external.options import MAX_SUGGESTED_COMMANDS, ROLES, SETTING, SOLVERS, ExternalOptions
from harness.readers.decimals import is_missing, is_number
from harness.readers.options import NONE
from harness.readers.records import Records, normalize_header
from harness.readers.text import FormatError
from solvers.errors import suggest

# These regular expressions match headers in the form that `snake_case` gives.
_SECONDS_PER_UNIT = {
    "s|secs?|seconds?": 1,
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "us|μs|microseconds?": 1e-6,
    "ns|nanos|nanoseconds?": 1e-9,
    "mins?|minutes?": 60,
    "h|hrs?|hours?": 3600,
}
_ANY_UNIT = "|".join(_SECONDS_PER_UNIT)
_QUALITY = "objective|obj|fitness|fit|score|result|value|coverage|covered|cost|profit|quality|solution|f|y"
_TIME = (
    "((cpu|run|running|wall|wall_?clock|exec|execution|computing|computation|solve|total|elapsed)_?)?time"
    "|cpu|elapsed|duration"
)
_USUAL_HEADERS = {
    "instance": "(instance|problem|data_?set|file|graph|network|benchmark|function|test_?case)s?(_?(name|id))?",
    "k": "k|p|k_value|cardinality|subset_size",
    "solver": "(solver|algorithm|algo?|method|heuristic|metaheuristic|optimi[sz]er|approach|technique)s?(_?name)?",
    "run": "(run|trial|rep|repeat|repetition|replicate|replication|execution)(_?(id|no|nr|number|index))?",
    "objective": f"((best|final|raw|indicator|metric|measure|total)_?)?({_QUALITY})(_?(function_)?(value|found))?|best",
    "mean": f"(mean|avg|average)(_?({_QUALITY}))?|({_QUALITY})_(mean|avg|average)",
    "sd": f"(({_QUALITY})_)?(sd|std|st_?dev|std_?dev|standard_deviation)(_({_QUALITY}))?",
    "runs": "(n_?|num_|number_of_)?(runs|trials|repetitions)",
    "cpu_seconds": f"((mean|avg|average)_)?(({_TIME})(_?(in_)?({_ANY_UNIT}))?|seconds|millis|milliseconds|ms)",
    "evaluations": "(n_?|num_|number_of_)?((function|fitness)_)?(evaluations|evals?)|nfes?|fes|nfev",
    "best_known": f"((given_)?best_?known|known_best|bks|bkv|(known_)?optimum)(_({_QUALITY}))?",
}

_RESULT_ROLES = "objective", "mean"  # a table needs at least one of these
_NAME_ROLES = "instance", "solver"  # several columns, or the file's name, may make up such a name
_K_LIMIT = 1e18  # as for the numbers in a table

TitleTest = Callable[[str], bool]


def snake_case(header: str) -> str:
    """Return a header's words in lower case, joined by underscores: "Time [ms]" gives "time_ms"."""
    return re.sub(r"[\W_]+", "_", header.casefold()).strip("_")


def is_usual_header(role: str, header: str) -> bool:
    """Return whether people often give this header to a column with this role."""
    return bool(re.fullmatch(_USUAL_HEADERS[role], snake_case(header)))


def is_header_row(row: Sequence[str], options: ExternalOptions) -> bool:
    """Return whether at least two cells of the row are usual headers, or headers that --column names."""
    named_headers = options.headers_named_for(*ROLES, SETTING, SOLVERS)

    def is_known_header(cell: str) -> bool:
        """Return whether the cell is a usual header, or one that --column names."""
        return normalize_header(cell) in named_headers or any(is_usual_header(role, cell) for role in ROLES)

    return sum(map(is_known_header, row)) >= 2


@dataclass
class ColumnRoles:
    """The columns that have each role in one table. Headers are normalised, as in `Records.headers`."""

    headers: dict[str, list[str]] = field(default_factory=dict)  # by role; empty if the user says that there is none
    guessed: list[str] = field(default_factory=list)  # the roles whose column was recognised by a usual header
    fixed_k: int = 0  # the k of all rows if the user gives one, and otherwise 0
    seconds_per_unit: float | None = None  # for the column of times; None if its unit is unknown

    def header(self, role: str) -> str:
        """Return the header of the first column with this role, or an empty string if there is none."""
        headers = self.headers.get(role)
        return headers[0] if headers else ""

    def guess(self, role: str, header: str) -> None:
        """Give the role to a column that the user has not named for it."""
        self.headers[role] = [header]
        self.guessed.append(role)

    @property
    def has_result_column(self) -> bool:
        """Whether some column holds objectives or means."""
        return any(self.header(role) for role in _RESULT_ROLES)

    @property
    def has_native_headers(self) -> bool:
        """Whether the main columns are headed by the very names of their roles, as in the harness's own files."""
        native_roles = {role for role in ROLES if self.header(role) == role}
        has_results = "mean" in native_roles or {"run", "objective"} <= native_roles
        return has_results and {"instance", "k", "solver"} <= native_roles

    @property
    def assigned_headers(self) -> set[str]:
        """The headers of all columns that have a role."""
        return {header for headers in self.headers.values() for header in headers}


def assign_roles(
    records: Records,
    options: ExternalOptions,
    roles: ColumnRoles | None = None,
    needs_minimise: TitleTest = lambda title: False,
) -> ColumnRoles:
    """Find the column for each role: first by --column, then by the role's own name, and then by a usual header.

    `roles` are those that the reshaping of a wide table has settled. If a needed column is missing or ambiguous, raise
    an error that offers commands to settle the question. A command that takes the results from a column also has
    --minimise if `needs_minimise` is true of that column's title.
    """
    if roles is None:
        roles = apply_column_arguments(records, options, (*ROLES, SETTING))
    else:
        apply_column_arguments(records, options, ("sd", "cpu_seconds", "evaluations"), roles)
    _assign_native_headers(records, roles)
    _assign_usual_headers(records, options, roles, needs_minimise)
    _check_required_roles(records, options, roles, needs_minimise)
    if roles.seconds_per_unit is None:
        roles.seconds_per_unit = seconds_per_unit_of(roles.header("cpu_seconds"))
    return roles


def apply_column_arguments(
    records: Records, options: ExternalOptions, wanted_roles: Collection[str], roles: ColumnRoles | None = None
) -> ColumnRoles:
    """Return `roles`, or else new ones, with the columns that --column names for the `wanted_roles`."""
    roles = roles or ColumnRoles()
    for argument in options.columns:
        if argument.partition("=")[0] in wanted_roles:
            _apply_column_argument(argument, records, options, roles)
    return roles


def _apply_column_argument(argument: str, records: Records, options: ExternalOptions, roles: ColumnRoles) -> None:
    """Record one --column ROLE=VALUE in `roles`, and mark it as applied in `options`.

    A header that this file lacks is an error if the file is the only one. Otherwise another file may have it.
    """
    role, _, value = argument.partition("=")
    is_one_header = normalize_header(value) in records.headers  # even if it has a colon or a comma
    seconds_per_unit = None
    if role == "cpu_seconds" and not is_one_header:
        value, seconds_per_unit = _split_time_unit(value)
    is_list = role in (*_NAME_ROLES, SETTING) and not is_one_header
    names = value.split(",") if is_list else [value]
    headers = [normalize_header(name) for name in names]
    missing_headers = [header for header in headers if header not in records.headers]

    if not missing_headers:
        if role == SETTING:
            roles.headers.setdefault(role, []).extend(headers)
        else:
            roles.headers[role] = headers
        if seconds_per_unit:
            roles.seconds_per_unit = seconds_per_unit
    elif value == NONE:
        roles.headers.setdefault(role, [])
    elif role == "k" and value.isdecimal() and 0 < int(value) < _K_LIMIT:
        roles.headers.setdefault(role, [])
        roles.fixed_k = int(value)
    elif options.file_count == 1:
        header = missing_headers[0]
        raise records.header_error(f"there is no column '{header}' for {role}. {suggest(header, records.headers)}")
    else:
        return
    options.applied_arguments.add(argument)


def _split_time_unit(value: str) -> tuple[str, float | None]:
    """Split a value such as "Time:ms" into the header and the seconds per unit. With no unit, return (value, None)."""
    header, _, unit = value.rpartition(":")
    seconds_per_unit = seconds_per_unit_of(unit)
    if header and seconds_per_unit:
        return header, seconds_per_unit
    return value, None


def seconds_per_unit_of(header: str) -> float | None:
    """Return the length in seconds of the time unit at the end of a header, or None if there is none."""
    for unit_names, seconds in _SECONDS_PER_UNIT.items():
        # A unit may follow "time" directly, as in "timems", but "times" is a plural.
        if re.search(rf"(^|_|time(?!s$))({unit_names})$", snake_case(header)):
            return seconds
    return None


def _assign_native_headers(records: Records, roles: ColumnRoles) -> None:
    """Give each open role the column that is headed by its very name. A result that the user chose gets no rival."""
    user_chose_result = roles.has_result_column
    for role in ROLES:
        if user_chose_result and role in _RESULT_ROLES:
            continue
        if role in records.headers and role not in roles.assigned_headers and role != "best_known":
            roles.headers.setdefault(role, [role])


def _assign_usual_headers(
    records: Records, options: ExternalOptions, roles: ColumnRoles, needs_minimise: TitleTest
) -> None:
    """Give each open role the column that has a usual header for it. Raise an error if that is ambiguous."""
    result_was_known = roles.has_result_column
    for role in ROLES:
        if role in roles.headers or (result_was_known and role in _RESULT_ROLES):
            continue
        if role in ("sd", "runs") and not roles.header("mean"):
            continue
        headers = [header for header in _candidate_headers(role, records, roles) if is_usual_header(role, header)]
        if role == "best_known":
            headers.sort(key=lambda header: header != role)  # in a runs.csv, given_best_known has only some values
            headers = [header for header in headers if _suits_best_known(records, roles, header)][:1]
        if len(headers) == 1:
            roles.guess(role, headers[0])
        elif headers and not roles.has_native_headers:  # with native headers, only optional roles can be open
            cause = f"more than one column could be the {role}"
            raise _which_column_error(role, headers, cause, records, options, needs_minimise)

    if not result_was_known and roles.header("objective") and roles.header("mean"):
        commands = ""
        for role in ("mean", "objective"):
            title = records.original_header(roles.header(role))
            commands += options.suggest_command("--column", f"{role}={title}", needs_minimise(title))
        raise records.header_error(
            f"either of two columns could hold the results to compare. Choose one with --column:{commands}"
        )


def _suits_best_known(records: Records, roles: ColumnRoles, header: str) -> bool:
    """Return whether the column has only numbers, in which the rows of each instance and k agree, or blanks."""
    if not all(is_number(text) or is_missing(text) for text in set(records.texts(header, may_be_blank=True))):
        return False
    case_headers = [*roles.headers.get("instance", ()), *roles.headers.get("k", ())]
    columns = [records.texts(name, may_be_blank=True) for name in (header, *case_headers)]
    filled_rows = {row for row in zip(*columns, strict=True) if row[0]}
    return len(filled_rows) == len({row[1:] for row in filled_rows})


def _check_required_roles(
    records: Records, options: ExternalOptions, roles: ColumnRoles, needs_minimise: TitleTest
) -> None:
    """Raise an error unless the instance, the solver, and the objective or the mean are settled."""
    _check_not_transposed(records, roles)
    required_roles = _NAME_ROLES if roles.header("mean") else (*_NAME_ROLES, "objective")
    for role in required_roles:
        if role not in roles.headers:
            candidates = _candidate_headers(role, records, roles)
            raise _which_column_error(
                role, candidates, f"there is no column '{role}'", records, options, needs_minimise
            )
    if not roles.has_result_column:
        raise records.header_error("a table of results needs an objective or a mean. Name its column with --column.")


def _check_not_transposed(records: Records, roles: ColumnRoles) -> None:
    """Raise an error if the table seems to have a row for each solver and a column for each instance."""
    if "instance" in roles.headers or roles.has_result_column or not roles.header("solver"):
        return
    free_headers = [header for header in records.headers if header not in roles.assigned_headers]
    solvers = records.texts(roles.header("solver"), may_be_blank=True)
    are_numeric = all(_is_mostly_numeric(records, header) for header in free_headers)
    if len(free_headers) > 1 and are_numeric and len(set(solvers)) == len(solvers):
        raise records.header_error(
            "each solver has one row, and no column names the instance. If the columns are instances, transpose the "
            "table, so that it has a row for each instance. If they are measures, name one with "
            "--column objective=TITLE."
        )


def _candidate_headers(role: str, records: Records, roles: ColumnRoles) -> list[str]:
    """Return the headers of the unassigned columns whose values could suit the role.

    Any column can name an instance, a solver or a run, and columns of text come first. Other roles need numbers.
    """
    free_headers = [header for header in records.headers if header not in roles.assigned_headers]
    if role in (*_NAME_ROLES, "run"):
        if role == "solver":
            free_headers = [
                header
                for header in free_headers
                if is_usual_header(role, header) or not _has_fractions(records, header)
            ]
        return sorted(free_headers, key=lambda header: _is_mostly_numeric(records, header))
    return [header for header in free_headers if _is_mostly_numeric(records, header)]


def _has_fractions(records: Records, header: str) -> bool:
    """Return whether the column is mostly numeric, and has a number with a decimal mark."""
    values = set(records.texts(header, may_be_blank=True))
    return _is_mostly_numeric(records, header) and any("." in value or "," in value for value in values)


def _is_mostly_numeric(records: Records, header: str) -> bool:
    """Return whether a column has values, and at least half of its distinct values are numbers."""
    values = set(records.texts(header, may_be_blank=True))
    number_count = sum(is_number(value) for value in values)
    present_count = sum(not is_missing(value) for value in values)
    return present_count > 0 and 2 * number_count >= present_count


def _which_column_error(
    role: str, candidates: list[str], cause: str, records: Records, options: ExternalOptions, needs_minimise: TitleTest
) -> FormatError:
    """Return an error that states `cause`, and offers a command for each candidate header to give it the role."""
    choices = [records.original_header(header) for header in candidates[:MAX_SUGGESTED_COMMANDS]]
    fix = f"Say which column holds the {role}"
    if role in _NAME_ROLES and not any(is_usual_header(role, header) for header in candidates):
        choices.append(NONE)
        fix += f", or say {NONE} if the whole file is about one {role}"
        if role == "solver":
            cause += f". If each solver has a column of its own, list those with --column {SOLVERS}=TITLE,TITLE"
    if not choices:
        return records.header_error(f"{cause}. Give an output folder, or a table of results.")
    commands = "".join(
        options.suggest_command("--column", f"{role}={choice}", role in _RESULT_ROLES and needs_minimise(choice))
        for choice in choices
    )
    return records.header_error(f"{cause}. {fix}:{commands}")
