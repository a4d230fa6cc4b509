"""Which column has which role: as the user says, or by the titles that people usually write."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from harness.external.options import ROLES, SETTING, ExternalOptions
from harness.readers.decimals import is_missing, is_number
from harness.readers.options import NONE
from harness.readers.records import Records, normalize_header
from solvers.errors import suggest

_UNITS = {
    "s|secs?|seconds?": 1,
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "us|μs|microseconds?": 1e-6,
    "ns|nanos|nanoseconds?": 1e-9,
    "mins?|minutes?": 60,
    "h|hrs?|hours?": 3600,
}
_ANY_UNIT = "|".join(_UNITS)
_QUALITY = "objective|obj|fitness|fit|score|result|value|coverage|covered|cost|profit|quality|solution|f|y"
_TIME = "((cpu|run|running|wall|wall_?clock|exec|execution|computing|computation|solve|total|elapsed)_?)?time|cpu|elapsed|duration"  # noqa: E501
_USUAL = {
    "instance": "(instance|problem|data_?set|file|graph|network|benchmark|function|test_?case)s?(_?(name|id))?",
    "k": "k|p|k_value|cardinality|subset_size",
    "solver": "(solver|algorithm|algo?|method|heuristic|metaheuristic|optimi[sz]er|approach|technique)s?(_?name)?",
    "run": "(run|trial|rep|repeat|repetition|replicate|replication|execution)(_?(id|no|nr|number|index))?",
    "objective": f"((best|final|raw|indicator|total)_?)?({_QUALITY})(_?(function_)?(value|found))?|best",
    "mean": f"(mean|avg|average)(_?({_QUALITY}))?|({_QUALITY})_(mean|avg|average)",
    "sd": f"(({_QUALITY})_)?(sd|std|st_?dev|std_?dev|standard_deviation)(_({_QUALITY}))?",
    "runs": "(n_?|num_|number_of_)?(runs|trials|repetitions)",
    "cpu_seconds": f"((mean|avg|average)_)?(({_TIME})(_?(in_)?({_ANY_UNIT}))?|seconds|millis|milliseconds|ms)",
    "evaluations": "(n_?|num_|number_of_)?((function|fitness)_)?(evaluations|evals?)|nfes?|fes|nfev",
}
_MOST_OFFERED = 6


def words_of(title: str) -> str:
    return re.sub(r"[\W_]+", "_", title.casefold()).strip("_")


def is_usual(role: str, title: str) -> bool:
    return bool(re.fullmatch(_USUAL[role], words_of(title)))


def is_header(row: Sequence[str], request: ExternalOptions) -> bool:
    named = {normalize_header(text.partition("=")[2]) for text in request.columns}
    return sum(normalize_header(cell) in named or any(is_usual(role, cell) for role in ROLES) for cell in row) > 1


@dataclass
class Roles:
    """Titles are as `Records` has them."""

    columns: dict[str, list[str]] = field(default_factory=dict)  # by role; none where the user says that there is none
    guessed: list[str] = field(default_factory=list)  # the roles that a usual title gave
    k: int = 0  # of all rows, where no column has it
    seconds_a_unit: float | None = None

    def title(self, role: str) -> str:
        return next(iter(self.columns.get(role, ())), "")

    @property
    def has_our_titles(self) -> bool:
        is_ours = {role for role in ROLES if self.title(role) == role}
        return {"instance", "k", "solver"} <= is_ours and ("mean" in is_ours or {"run", "objective"} <= is_ours)

    @property
    def taken(self) -> set[str]:
        return {title for titles in self.columns.values() for title in titles}


def roles_of(records: Records, request: ExternalOptions) -> Roles:
    roles = Roles()
    for text in request.columns:
        _take_said(text, records, request, roles)
    is_said = bool({"objective", "mean"} & {role for role, titles in roles.columns.items() if titles})
    for role in (role for role in ROLES if role in records.headers and role not in roles.taken):
        if not (is_said and role in ("objective", "mean")):
            roles.columns.setdefault(role, [role])
    has_result = roles.title("objective") or roles.title("mean")
    for role in (role for role in ROLES if role not in roles.columns):
        if not (has_result and role in ("objective", "mean")) and (role not in ("sd", "runs") or roles.title("mean")):
            _take_usual(role, records, request, roles)
    if not has_result and roles.title("objective") and roles.title("mean"):
        both = [f"{role}={records.original_header(roles.title(role))}" for role in ("mean", "objective")]
        commands = "".join(request.command_with("--column", one) for one in both)
        raise records.header_error(f"either of two columns could hold the results to compare. Say which:{commands}")
    for role in ("instance", "solver", "objective"):
        if role not in roles.columns and not (role == "objective" and roles.title("mean")):
            _ask(role, _could_be(role, records, roles), f"there is no column '{role}'", records, request)
    if not (roles.title("objective") or roles.title("mean")):
        raise records.header_error("a table of results needs an objective or a mean. Name its column.")
    roles.seconds_a_unit = roles.seconds_a_unit or _unit_in(words_of(roles.title("cpu_seconds")))
    return roles


def _take_said(text: str, records: Records, request: ExternalOptions, roles: Roles) -> None:
    """Unless this file lacks the title, which another file may have."""
    role, _, said = text.partition("=")
    title, _, unit = said.rpartition(":")
    if (
        role == "cpu_seconds"
        and title
        and normalize_header(said) not in records.headers
        and (seconds := _unit_in(unit.casefold()))
    ):
        said = title
    else:
        seconds = None
    is_list = role in ("instance", "solver", SETTING) and normalize_header(said) not in records.headers
    titles = list(map(normalize_header, said.split(",") if is_list else [said]))
    if {*titles} <= {*records.headers}:
        roles.columns[role] = [*roles.columns.get(role, []), *titles] if role == SETTING else titles
        roles.seconds_a_unit = seconds or roles.seconds_a_unit
    elif said == NONE or (role == "k" and said.isdecimal() and 0 < int(said) < 1e18):
        roles.columns.setdefault(role, [])
        roles.k = int(said) if said != NONE else roles.k
    elif request.files == 1:
        wrong = next(one for one in titles if one not in records.headers)
        raise records.header_error(f"there is no column '{wrong}' for {role}. {suggest(wrong, records.headers)}")
    else:
        return
    request.used.add(text)


def _take_usual(role: str, records: Records, request: ExternalOptions, roles: Roles) -> None:
    found = [title for title in _could_be(role, records, roles) if is_usual(role, title)]
    if found[1:] and roles.has_our_titles:  # such a file needs no answer for what is optional
        return
    if found[1:]:
        _ask(role, found, f"more than one column could be the {role}", records, request)
    if found:
        roles.columns[role] = found
        roles.guessed.append(role)


def _could_be(role: str, records: Records, roles: Roles) -> list[str]:
    def are_numbers(title: str) -> bool:
        words = set(records.texts(title, may_be_blank=True))
        return 2 * sum(is_number(word) for word in words) >= sum(not is_missing(word) for word in words) > 0

    free = [title for title in records.headers if title not in roles.taken]
    if role in ("instance", "solver", "run"):
        return sorted(free, key=are_numbers)
    return list(filter(are_numbers, free))


def _ask(role: str, titles: list[str], cause: str, records: Records, request: ExternalOptions) -> None:
    choices = [records.original_header(title) for title in titles[:_MOST_OFFERED]]
    is_alone = role in ("instance", "solver") and not any(is_usual(role, title) for title in titles)
    commands = "".join(request.command_with("--column", f"{role}={one}") for one in choices + [NONE] * is_alone)
    fix = f"Say which it is{f', or {NONE} if the whole file is of one {role}' * is_alone}:{commands}"
    raise records.header_error(f"{cause}. {fix if commands else 'Give an output folder, or a table of results.'}")


def _unit_in(words: str) -> float | None:
    """In seconds."""
    ends = (size for names, size in _UNITS.items() if re.search(rf"(^|_|time(?!s$))({names})$", words))
    return next(ends, None)
