"""The rows of a table of results, with what was understood and what was assumed on the way."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.external import extra_columns
from harness.external.column_roles import is_header, roles_of, words_of
from harness.external.options import SETTING, ExternalOptions
from harness.instances.cases import matching_name
from harness.instances.facts import problem_of
from harness.instances.registry import UNKNOWN_PROBLEM, problem_named
from harness.instances.sense import Sense
from harness.readers.records import Records, normalize_header
from harness.readers.text import InputText
from harness.study.columns import MEASURE
from harness.study.subset import comparable, wanted_values
from solvers.errors import InputError

_LOWER_IS_USUAL = re.compile("cost|error|loss|distance|length|makespan|time|seconds|gap|igd|^gd$|^ep$|epsilon|spread")
_OF_ANY_STUDY = "instance", "k", "solver"  # conditions on these apply once all is merged
_MOST_OFFERED = 6


class ResultTable:
    def __init__(
        self,
        source: Path | InputText,
        request: ExternalOptions,
        known: dict[str, Any],
        cases: Collection[tuple[str, int]],
    ) -> None:
        """`known` are the instances of our own studies by name, and `cases` those with their k."""
        self._request, self._known = request, known
        self.records = Records(source, lambda row: is_header(row, request))
        self.notes, self.assumptions, self.conditions = list[str](), list[str](), list[str]()
        self._pick_rows()
        self._roles = roles_of(self.records, request)
        self._ask_for_the_measure()
        self.sense = self._sense()
        self.rows = self._read_rows(cases)
        self.keys = ["instance", "k", "solver", *self._sort_further_columns()]  # of a cell
        self._number_the_runs()
        self._read_effort()
        self._mark_means()
        if read := [f"{role} from {self._written(role)!r}" for role in self._roles.guessed]:
            self.notes.insert(0, f"Read {self.records.path}: {', '.join(read)}.")

    @property
    def direction(self) -> dict[str, str]:
        """For the description of an instance that only this table has."""
        is_coverage = self.sense is Sense.MAX and self._roles.has_our_titles
        facts = {"measure": "Objective", "problem": UNKNOWN_PROBLEM} if not (is_coverage or self._known) else {}
        return facts | ({"sense": "min"} if self.sense is Sense.MIN else {})

    def _written(self, role: str) -> str:
        return self.records.original_header(self._roles.title(role))

    def _assume(self, assumed: str, other: str, *flag: str) -> None:
        self.assumptions.append(
            f"Assumed of {self.records.path.name}: {assumed}. {other}, say {self._request.saying(*flag)}."
        )

    def _pick_rows(self) -> None:
        for condition in self._request.where:
            key, _, listed = condition.partition("=")
            if normalize_header(key) in self.records.headers and key not in _OF_ANY_STUDY:
                values = list(map(comparable, self.records.texts(normalize_header(key), may_be_blank=True)))
                self.records.keep(np.isin(values, list(wanted_values(key, listed, set(values)))))
                if not len(self.records):
                    raise InputError(f"No row of {self.records.path} meets all of the --where conditions. Drop one.")
                self._request.used.add(condition)
                self.conditions.append(condition)

    def _ask_for_the_measure(self) -> None:
        for title in (title for title in self.records.headers if title not in self._roles.taken):
            values = list(dict.fromkeys(self.records.texts(title, may_be_blank=True)))
            if len(values) < 50 and extra_columns.names_measures(title, set(values)):
                written = self.records.original_header(title)
                commands = [self._request.command_with("--where", f"{written}={one}") for one in values[:_MOST_OFFERED]]
                raise self.records.header_error(
                    f"the rows hold several measures, which {written!r} names. Say which is the objective, and add "
                    f"{self._request.saying('--minimise')} if lower is better:{''.join(commands)}"
                )

    def _sense(self) -> Sense:
        said, ours = self._request.sense, {Sense.of(one) for one in self._known.values()}
        if len({one.get("problem") for one in self._known.values()}) > 1:
            raise InputError(
                "The folders are of several problems. Report the file with those of its own problem alone."
            )
        if said and ours - {said}:
            flag = self._request.saying(f"--{said.value}imise")
            raise InputError(f"{flag} contradicts the problem of the folders. Leave it out, or report the file alone.")
        names = [
            self._written("objective") or self._written("mean"),
            *(one.partition("=")[2] for one in self.conditions),
        ]
        if not (said or ours) and (doubtful := [name for name in names if _LOWER_IS_USUAL.search(words_of(name))]):
            self._assume(f"higher values of {doubtful[0]!r} are better", "If lower ones are", "--minimise")
        elif not (said or ours or self._roles.has_our_titles):
            self.notes.append(
                f"Higher objectives count as better; {self._request.saying('--minimise')} turns that round."
            )
        return said or next(iter(ours), Sense.MAX)

    def _numbers(self, role: str, **rules: Any) -> np.ndarray:
        return self.records.numbers(self._roles.title(role), **rules)

    def _read_rows(self, cases: Collection[tuple[str, int]]) -> pd.DataFrame:
        has_both = bool(self._roles.title("objective") and self._roles.title("mean"))
        least = 0 if any(problem_named(problem_of(one)).is_nonnegative for one in self._known.values()) else -1e18
        objectives, means = (
            self._numbers(role, may_be_blank=has_both, minimum=least) for role in ("objective", "mean")
        )
        for row in np.flatnonzero(np.isnan(objectives) == np.isnan(means))[:1]:
            raise self.records.error(row, "a row needs either an objective or a mean. Give one of the two.")
        instances = self._names("instance")
        rows = pd.DataFrame(
            {
                "instance": instances,
                "k": self._sizes(instances, cases),
                "solver": self._names("solver"),
                "run": self._runs(),
                "objective": np.fmax(objectives, means),
                "mean_of": self._numbers("runs", may_be_blank=True, minimum=1, integer=True),
                "sd": self._numbers("sd", may_be_blank=True),
            }
        )
        is_mean = ~np.isnan(means) | rows["sd"].notna() | ((rows["mean_of"] > 1) & (not self._roles.title("run")))
        return rows.assign(mean_of=rows["mean_of"].fillna(0).where(is_mean))

    def _runs(self) -> np.ndarray:
        """Runs may have names, such as run_1."""
        title, may_be_blank = self._roles.title("run"), bool(self._roles.title("mean"))
        if title and any(re.search(r"[^\W\deE]", text) for text in set(self.records.texts(title, may_be_blank))):
            return pd.factorize(pd.Series(self.records.texts(title, may_be_blank)))[0] + 1
        return np.nan_to_num(self._numbers("run", may_be_blank=may_be_blank, integer=True)).astype(np.int64)

    def _names(self, role: str) -> list[str]:
        first, *more = self._roles.columns[role] or [""]
        names = self._spelled(
            role, self.records.texts(first) if first else [self.records.path.stem] * len(self.records)
        )
        for title in more:
            values = self._spelled(title, self.records.texts(title, may_be_blank=True))
            said = self.records.original_header(title)
            names = [f"{name}, {said} {value}" if value else name for name, value in zip(names, values, strict=True)]
        return names

    def _spelled(self, role: str, texts: list[str]) -> list[str]:
        """Each name in its first spelling. White space never tells names apart, and letter case only with a warning."""
        request, found = self._request, {}
        for text in dict.fromkeys(texts):
            name = " ".join(text.replace("\u200b", "").split())
            name = (role == "instance" and matching_name(name, self._known)) or name
            key = name.replace(" ", "")
            name = request.spellings.setdefault((role, key), name)
            other = request.spellings.setdefault((f"{role} in any case", key.casefold()), name)
            found[text] = other if request.merges_case else name
            if found[text] != other and not any("letter case" in one for one in self.assumptions):
                self._assume(
                    f"{other!r} and {name!r} differ, though only in letter case", "To merge them", "--merge-case"
                )
        return [found[text] for text in texts]

    def _sizes(self, instances: list[str], cases: Collection[tuple[str, int]]) -> Any:
        """Without a column, k is that of our own runs on the instance, or else 0."""
        if self._roles.title("k") or self._roles.k:
            return self._roles.k or self._numbers("k", minimum=1, integer=True).astype(np.int64)
        ours = {name: sorted(k for known, k in cases if known == name) for name in set(instances)}
        for name, sizes in ((name, sizes) for name, sizes in ours.items() if sizes[1:]):
            commands = "".join(self._request.command_with("--column", f"k={k}") for k in sizes[:_MOST_OFFERED])
            raise self.records.header_error(
                f"there is no column 'k', and {name} was run at several. Say which:{commands}"
            )
        if any(ours.values()):
            self._assume("its k is that of our own runs, as no column says it", "If one does", "--column", "k=TITLE")
        else:
            self.notes.append(f"No column gives k; {self._request.saying('--column', 'k=TITLE')} names one.")
        return [next(iter(ours[name]), 0) for name in instances]

    def _sort_further_columns(self) -> list[str]:
        """Add them to the rows, and return the keys of those that are settings."""
        roles, said = self._roles, self._roles.columns.get(SETTING, [])
        # In a file with our own titles, a column such as `time` may be a limit, and is a measure as well.
        doubtful = {roles.title(role): role for role in roles.guessed if roles.has_our_titles}
        titles = [title for title in self.records.headers if title not in roles.taken - {*said, *doubtful}]
        titles = [title for title in titles if title != "run"]
        texts = pd.DataFrame({title: self.records.texts(title, True) for title in titles}, index=self.rows.index)
        self._refuse_a_log(texts)
        has_runs = bool(roles.title("run") or self.rows["mean_of"].notna().any())
        kinds = extra_columns.kinds_of(texts, self.rows, has_runs, said)
        for title, kind in kinds.items():
            if kind == extra_columns.MEASURED:
                self.rows[MEASURE + title] = self.records.numbers(title, may_be_blank=True, minimum=-1e18)
            elif kind == extra_columns.SETTING:
                self.rows[f"solver.{title}"] = self._spelled(title, texts[title].tolist())
                if title in doubtful and texts[title].nunique() > 1:
                    roles.guessed.remove(doubtful[title])
                    del roles.columns[doubtful[title]]
        for kind in (extra_columns.SETTING, extra_columns.MEASURED, extra_columns.UNUSED):
            if names := [
                one for one in kinds if kinds[one] == kind and (kind != extra_columns.UNUSED or one not in doubtful)
            ]:
                self.notes.append(f"{kind} {self.records.path}: {', '.join(names)}.")
        settings = [title for title, kind in kinds.items() if kind == extra_columns.SETTING]
        if guessed := [
            self.records.original_header(one) for one in settings if one not in said and texts[one].nunique() > 1
        ]:
            parts = ",".join([*map(self.records.original_header, roles.columns["instance"]), guessed[0]])
            self.notes.append(
                f"To confirm the settings, say {self._request.saying('--column', 'setting=' + ','.join(guessed))}."
            )
            are = "are settings" if guessed[1:] else "is a setting"
            other = f"If {repr(guessed[0]) if guessed[1:] else 'it'} describes the problem"
            self._assume(
                f"{', '.join(map(repr, guessed))} {are} of the solvers", other, "--column", f"instance={parts}"
            )
        return [f"solver.{title}" for title in settings]

    def _refuse_a_log(self, texts: pd.DataFrame) -> None:
        """Its rows are no independent runs, and a generation is no setting."""
        cell = self.rows.groupby(["instance", "k", "solver", "run"], sort=False).ngroup()
        titles = [title for title in (*texts, self._roles.title("evaluations")) if title]
        for title in (title for title in titles if title not in self._roles.columns.get(SETTING, ())):
            column, written = pd.Series(self.records.texts(title, True)), self.records.original_header(title)
            if extra_columns.is_progress(title, column, self.sense.merit(self.rows["objective"]), cell):
                last = self._request.command_with("--where", f"{written}={max(column, key=int)}")
                apart = self._request.command_with("--column", f"{SETTING}={written}")
                raise self.records.header_error(
                    f"the objective only improves as {written!r} rises, so the rows look like steps of a run, and "
                    f"not like runs. Take the last step, or say that each value had runs of its own:{last}{apart}"
                )

    def _number_the_runs(self) -> None:
        rows = self.rows
        if not self._roles.title("run") and rows["mean_of"].isna().all():
            rows["run"] = rows.groupby(self.keys, sort=False).cumcount() + 1
            self.notes.append("No column numbers the runs, so each row counts as one.")
        for row in np.flatnonzero(rows.duplicated([*self.keys, "run"]))[:1]:
            renumber = self._request.saying("--column", "run=none")
            fix = f", or say {renumber} if each row is a run" if rows["mean_of"].isna().all() else ""
            raise self.records.error(
                row, f"this repeats an instance, k, solver and run from above. Give each run once{fix}."
            )

    def _read_effort(self) -> None:
        self.rows["cpu_seconds"] = self._numbers("cpu_seconds", may_be_blank=True) * (self._roles.seconds_a_unit or 1)
        self.rows["evaluations"] = (
            np.nan_to_num(self._numbers("evaluations", may_be_blank=True)).round().astype(np.int64)
        )
        if (title := self._written("cpu_seconds")) and not self._roles.seconds_a_unit:
            self._assume(f"{title!r} is in seconds", "For milliseconds", "--column", f"cpu_seconds={title}:ms")
        elif title and self._roles.seconds_a_unit != 1:
            self.notes.append(f"One unit of {title!r} is {self._roles.seconds_a_unit:g} s.")

    def _mark_means(self) -> None:
        """A solution covers whole rows, so a fraction is a mean. Then so are that solver's other lone values."""
        rows = self.rows
        whole = [name for name, one in self._known.items() if not one["weighted"] or one.get("whole_weights")]
        is_fraction = rows["instance"].isin(whole) & (rows["objective"] % 1 > 0)
        stands_alone = ~rows.duplicated(self.keys, keep=False)
        is_mean = is_fraction | (stands_alone & rows["solver"].isin(rows["solver"][is_fraction]))
        rows["mean_of"] = rows["mean_of"].where(rows["mean_of"].notna() | ~is_mean, 0)
