"""The Python API. It prints nothing unless asked, and leaves the working folder and logging alone.

Functions import what only they need, such as Hydra and pandas, when they are called.
"""

import os
import shlex
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.answer.question import build_question
from harness.answer.solution import Solution
from harness.answer.solve import answer_question
from harness.answer.solver_runner import SolverRunner
from harness.config.function_plugins import Plugins
from harness.readers.options import ReadOptions
from harness.readers.reader import read_instance
from harness.readers.readings import AssumptionWarning
from harness.system.console import notice, silence
from solvers.base import Solver
from solvers.errors import InputError, check_choice, check_level
from solvers.ga.in_place import in_place
from solvers.problems.base import SubsetInstance
from solvers.problems.coverage.instance import Instance
from solvers.problems.custom.instance import SubsetProblem

if TYPE_CHECKING:
    import pandas as pd

    from harness.instances.entry import InstanceEntry
    from harness.report.conclusions import Conclusions
    from harness.tuning.result import Tuning

__all__ = [
    "AssumptionWarning",
    "InputError",
    "Instance",
    "RunsFailed",
    "Solution",
    "SubsetProblem",
    "analyse",
    "in_place",
    "load",
    "run_sweep",
    "solve",
    "tune",
]

PathLike = str | os.PathLike[str]
_OPTION_SPELLING = "{}="  # messages write an option as a keyword argument, and not as a flag


class RunsFailed(RuntimeError):
    """The error that `run_sweep` raises if some runs failed. Its message says which, and why.

    Parameters
    ----------
    message : str
        The description of the failures.
    runs : pandas.DataFrame
        The runs that finished.

    Attributes
    ----------
    runs : pandas.DataFrame
        The runs that finished, in the form that `run_sweep` returns.

    Examples
    --------
    >>> from harness import RunsFailed, run_sweep
    >>> def broken(evaluate, k):
    ...     raise NotImplementedError
    >>> try:
    ...     runs = run_sweep("solver=greedy,broken", "runs=1", plugins={"solver": {"broken": broken}})
    ... except RunsFailed as error:
    ...     runs = error.runs
    >>> set(runs["solver"])
    {'greedy'}
    """

    def __init__(self, message: str, runs: "pd.DataFrame") -> None:
        super().__init__(message)
        self.runs = runs


def load(path: PathLike, verbose: bool = False, **options: Any) -> Instance:
    r"""Read a coverage instance from a file.

    The format and the layout are worked out from the file, so give an option only where that fails or guesses wrongly.
    An option that cannot apply to the file is an error. Name a table's column by its header, in any letter case, or by
    its number from 1. An option that takes "yes" or "no" also takes True or False. The manual shows each format in
    ``docs/reference/file-formats.md``.

    Parameters
    ----------
    path : str or path-like
        The file to read.
    verbose : bool, default False
        Whether to print how the file was read.
    **options
        Any of the options below.

    Other Parameters
    ----------------
    format : str
        The file's format. A table is "pairs", "matrix", "distances", "places" or "lists". Other files are "sets",
        "gmt", "gmx", "graph", "metis", "hypergraph", "pmed", "scp", "rail", "steiner" or "bmcp".
    radius : float
        A site covers the points at this distance or less. For places in degrees it is in kilometres.
    weights : str or path-like
        A column of the table, or another file, with the weight of each element.
    weight_column : str or int
        The column of the weights file that holds the weights.
    costs : str or path-like
        A column of the table, or another file, with the cost of each set.
    cost_column : str or int
        The column of the costs file that holds the costs.
    set_column : str or int
        The column that names the sets or sites.
    element_column : str or int
        The column that names the elements or demand points.
    distance_column : str or int
        The column of distances.
    covered_column : str or int
        The column that says whether a pair counts, or "none".
    items : str or list of str
        The columns of a matrix or wide table to use, such as "Tea,Milk", "3..9" or "Q5_*".
    sets_in : {"columns", "rows"}
        Whether the sets are the columns or the rows of a matrix, a wide table or a file of sets.
    tick : str
        Which cells of a matrix count as covered: "any" for all but blank ones, a value such as "1", or a comparison
        such as ">=4".
    separator : str
        What separates several names in one cell, or "none".
    directed : {"yes", "no"}
        Whether an edge of a graph, or a distance in a square table, holds in one direction only.
    sites : str or path-like
        A file of candidate sites for a table of places. Without it, every place is a candidate.
    x_column, y_column : str or int
        The columns of x or longitude, and of y or latitude.
    coordinates : {"degrees", "plane"}
        Whether x and y are longitude and latitude, or lie in a plane.
    sheet : str or int
        The sheet of a workbook, by name or by number from 1.
    header : {"yes", "no"}
        Whether the table's first row names its columns.
    header_rows : int
        How many rows the column headers take. A blank header continues the one on its left.
    skip_lines : int
        How many lines to ignore at the start of the file.
    total_row : {"yes", "no"}
        Whether the table ends in a row of totals, which is then left out.
    delimiter : str
        What separates the cells: "comma", "semicolon", "tab", "bar", "space", or any one character.
    decimal : {"point", "comma"}
        The decimal mark.
    text_encoding : str
        The character encoding, such as "cp1250". UTF-8, UTF-16 and Windows-1252 are recognised without it.
    strict : bool
        Whether to refuse a file that can be read only by making an assumption.

    Returns
    -------
    Instance
        The instance, with the names of its elements and sets as the file has them.

    Raises
    ------
    InputError
        If the file cannot be read, or an option is invalid.

    Warns
    -----
    AssumptionWarning
        For each guess that was needed. The warning names the option that selects the other reading.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from harness import load
    >>> lines = ["site,point,distance,people", "Mill,A,1.2,300", "Mill,B,6.5,120", "Dock,B,2.0,120"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "distances.csv")
    ...     _ = path.write_text("\n".join(lines))
    ...     sites = load(path, radius=5, weights="people")
    >>> sites.column_names, sites.total
    (['Mill', 'Dock'], 420)
    """
    for name in options:
        check_choice("option", name, ReadOptions.names())
    instance, description = read_instance(Path(path).expanduser(), ReadOptions(**options))
    if verbose:
        notice(description)
    for assumption in instance.source.assumptions:
        warnings.warn(f"{Path(path).name}: {assumption.sentence(_OPTION_SPELLING)}", AssumptionWarning, stacklevel=2)
    return instance


def solve(
    instance: Instance,
    k: int | str | Iterable[int] | None = None,
    solver: str | Solver = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    keep: Any = None,
    exclude: Any = None,
    only: Any = None,
    costs: Any = None,
    budget: float | None = None,
    target: float | str | None = None,
    output_dir: PathLike | None = None,
    verbose: bool = False,
) -> Any:
    """Choose the sets that cover the most, or the fewest sets that cover enough.

    Give at least one of `k`, `budget`, `target` and `only`. The keywords can be combined, and the manual explains the
    questions that they ask in ``docs/reference/solve.md``. Sets are referred to by name. If the instance has no names,
    these are the column numbers counted from 1.

    Parameters
    ----------
    instance : Instance
        The elements and sets, from `load` or from one of the ``Instance.from_`` methods.
    k : int, range, list of int or str, optional
        How many sets may be chosen. Several values, such as ``range(1, 11)`` or "1..10", give a solution for each.
    solver : str or Solver, default "auto"
        One of "auto", "exact", "greedy", "local_search" and "ga", or a solver object with settings of its own, such as
        ``solvers.local_search.LocalSearch(steps=10_000)``. Only "auto", "exact" and "greedy" take costs.
    time_limit : float, optional
        The CPU seconds for each k, or for the whole search for a target. The default is 2 for "auto" and
        "local_search", and 60 for "exact". A solver object keeps its own limit.
    seed : int, default 0
        The seed of the solver's random numbers. A run that a time limit ends may differ even with the same seed.
    keep : name or list of names, optional
        Sets that must be chosen. They count towards `k` and `budget`.
    exclude : name or list of names, optional
        Sets that must not be chosen.
    only : name or list of names, optional
        A plan of your own. It is scored, and `Solution.best` holds the best solution of its size or within the budget.
    costs : list, dict, pandas.Series or str, optional
        The cost of each set: a list in the order of the columns, a dict or Series by name, a file, or a column of the
        instance's file. The default is the costs that were loaded with the instance, if any.
    budget : float, optional
        The most that the chosen sets may cost together.
    target : float or str, optional
        The share of the total weight to cover, such as 0.95 or "95%". The solution then has the fewest sets found that
        reach it, or the least cost if there are costs.
    output_dir : str or path-like, optional
        A folder to which the answer is written, as by `Solution.save`.
    verbose : bool, default False
        Whether to print notices and progress.

    Returns
    -------
    Solution or list of Solution
        The chosen sets, what they cover, and a bound on the optimum. For several values of `k` the result is a list in
        ascending order of k, which also has the methods ``to_frame`` and ``save``.

    Raises
    ------
    InputError
        If an argument is invalid, or the question has no answer.

    Examples
    --------
    >>> from harness import Instance, solve
    >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4], "Park": [3, 5, 6, 7], "Farm": [8]})
    >>> solution = solve(sites, k=2)
    >>> solution.columns, solution.share, solution.optimal
    (['Park', 'Mill'], 0.75, True)
    >>> solve(sites, k=2, keep="Farm").columns
    ['Farm', 'Park']
    >>> solve(sites, target="50%").columns
    ['Park']
    >>> solve(sites, costs={"Mill": 2, "Dock": 2, "Park": 9, "Farm": 1}, budget=3).columns
    ['Mill', 'Farm']
    """
    _check_is_coverage_instance(instance)
    notify = notice if verbose else silence
    question = build_question(
        instance,
        notify,
        _OPTION_SPELLING,
        k=k,
        keep=keep,
        exclude=exclude,
        only=only,
        costs=costs,
        budget=budget,
        target=target,
    )
    runner = SolverRunner(solver, time_limit, seed, notify)
    if output_dir is not None:
        from harness.answer.output import check_output_folder

        check_output_folder(Path(output_dir).expanduser(), question)
    answer = answer_question(question, runner)
    if output_dir is not None:
        answer.save(output_dir)
    return answer


def run_sweep(
    *overrides: str,
    instances: Iterable[SubsetInstance] | None = None,
    config_dir: PathLike | None = None,
    plugins: Plugins | None = None,
    verbose: bool = False,
) -> "pd.DataFrame":
    """Run every combination of some settings on some instances, and return a table of the runs.

    This does what ``mkcp -m`` does with the same overrides, but writes no file unless they include "store=FILE" or
    "output_dir=FOLDER". The manual lists all keys in ``docs/reference/keys.md``.

    Parameters
    ----------
    *overrides : str
        Settings as "key=value". Several values, as in "crossover=onepoint,uniform", are each run. By default the
        paper's GA makes 30 runs on each of the demo instances.
    instances : iterable of Instance or SubsetProblem, optional
        The instances to run on, in place of the config group ``instances``. Their names must differ.
    config_dir : str or path-like, optional
        A folder with configs of your own, such as experiments and plug-ins.
    plugins : dict, optional
        Your own functions by config group and name, such as ``{"solver": {"mine": function}}``. The override
        "solver=mine" then selects one. ``docs/reference/plugins.md`` gives the arguments for each group.
    verbose : bool, default False
        Whether to print notices and progress.

    Returns
    -------
    pandas.DataFrame
        The rows of ``runs.csv``, one for each run. The columns include ``instance``, ``k``, ``solver`` and its
        settings, ``objective``, ``cpu_seconds``, ``evaluations`` and ``solution``. `analyse` takes this table.

    Raises
    ------
    InputError
        If an override or an instance is invalid.
    RunsFailed
        If some runs failed. The error's attribute ``runs`` holds those that finished.

    Examples
    --------
    >>> import numpy as np
    >>> from harness import Instance, run_sweep
    >>> instance = Instance.from_array(np.random.default_rng(0).random((50, 80)) < 0.1, name="random")
    >>> runs = run_sweep("crossover=onepoint,uniform", "k=5", "runs=3", instances=[instance])
    >>> len(runs)
    6
    >>> mean_objectives = runs.groupby("crossover")["objective"].mean()
    """
    from harness.report.runs_table import runs_table
    from harness.study.failures import describe_failures
    from harness.sweep.prepare import prepare_sweep
    from harness.sweep.runner import run_and_store
    from harness.system.folders import output_folder

    notify = notice if verbose else silence
    entries = _entries_of(instances)
    config_dirs = [] if config_dir is None else [Path(config_dir)]
    sweep = prepare_sweep(["store=null", *overrides], True, config_dirs, notify, entries, plugins=plugins)
    if entries is None:  # instances that the caller passed gave their warnings when they were loaded
        _warn_of_assumptions(cell.entry for cell in sweep.cells)
    _refuse_dry_run(sweep.launch.dry_run)
    command = _equivalent_command("-m", overrides, config_dirs)
    if sweep.launch.output_dir is None:
        # Without a folder, there is nowhere to keep a snapshot of the inputs.
        study = run_and_store(replace(sweep, snapshot=None), command, notify, verbose)
    else:
        from harness.report.writer import write_report

        with output_folder(sweep.launch.output_dir) as folder:
            study = run_and_store(sweep, command, notify, verbose)
            write_report(study, folder, sweep.launch.jobs, with_figures=sweep.launch.figures)
    runs = runs_table(study)
    if study.failures:
        raise RunsFailed("\n".join(describe_failures(study)), runs)
    return runs


def tune(
    *overrides: str,
    instances: Iterable[SubsetInstance] | None = None,
    config_dir: PathLike | None = None,
    plugins: Plugins | None = None,
    verbose: bool = False,
) -> "Tuning":
    """Search for a solver's best settings on some instances, and test the winner on the others.

    This does what ``mkcp tune`` does with the same overrides, but writes no file unless they include "store=FILE" or
    "output_dir=FOLDER". The manual describes the method in ``docs/background/tuning.md``.

    Parameters
    ----------
    *overrides : str
        Settings as "key=value". A list such as "crossover=onepoint,uniform", or a range such as
        "mutation=interval(0,1)", makes that setting one to tune. "tune.runs=N" limits the number of training runs.
    instances : iterable of Instance or SubsetProblem, optional
        The instances to train and test on, in place of the config group ``instances``. Their names must differ.
    config_dir : str or path-like, optional
        A folder with configs of your own, such as experiments and plug-ins.
    plugins : dict, optional
        Your own functions by config group and name, as for `run_sweep`.
    verbose : bool, default False
        Whether to print notices and progress.

    Returns
    -------
    Tuning
        An object with the best settings in the dict ``winner``, the test's conclusion in ``headline``, the ``gain``
        over the untuned solver with its confidence ``interval``, and the DataFrames ``split``, ``trials``,
        ``ablation`` and ``runs``. Call `help` on it for the details.

    Raises
    ------
    InputError
        If an override or an instance is invalid.

    Examples
    --------
    >>> from harness import tune
    >>> tuning = tune("crossover=onepoint,uniform", "mutation=interval(0,1)", "generations=20", "tune.runs=200")
    >>> sorted(tuning.winner)
    ['crossover', 'mutation']
    """
    from harness.system.folders import output_folder
    from harness.tuning.output import write_tuning
    from harness.tuning.tuner import Tuner

    config_dirs = [] if config_dir is None else [Path(config_dir)]
    notify = notice if verbose else silence
    tuner = Tuner(["store=null", *overrides], config_dirs, notify, _entries_of(instances), plugins)
    _refuse_dry_run(tuner.launch.dry_run)
    command = _equivalent_command("tune", overrides, config_dirs)
    if tuner.launch.output_dir is None:
        return tuner.run(command, verbose)
    with output_folder(tuner.launch.output_dir) as folder:
        tuning = tuner.run(command, verbose)
        write_tuning(tuner, tuning, folder)
    return tuning


def analyse(
    runs: "pd.DataFrame",
    level: float = 0.05,
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    minimise: bool | None = None,
    merge_case: bool = False,
    test: str | None = None,
) -> "Conclusions":
    """Compare the configurations in a table of runs, and return what a report would conclude. No file is written.

    The table comes from `run_sweep`, or holds external results. `columns`, `minimise` and `merge_case` are only for
    external results, which the manual describes in ``docs/reference/results-from-elsewhere.md``.

    Parameters
    ----------
    runs : pandas.DataFrame
        A row for each run. External results need columns for the instance, the solver and the objective, which are
        recognised by their usual headers. They may instead have a column of results for each solver.
    level : float, default 0.05
        The significance level of the tests, above 0 and below 0.5.
    columns : dict, optional
        The header of the column that has each role, such as ``{"solver": "Algorithm"}``. The roles are "instance",
        "k", "solver", "run", "objective", "mean", "sd", "runs", "cpu_seconds", "evaluations", "best_known" and
        "setting". With a column for each solver, list those: ``{"solvers": ["SA", "TS"]}``.
    minimise : bool, optional
        Whether a lower objective is better. If this is left out, higher is assumed, and the finding says so.
    merge_case : bool, default False
        Whether names that differ only in letter case mean the same instance or solver.
    test : {"wilcoxon", "t"}, optional
        The test across instances: Wilcoxon's signed-rank test or the paired t-test. By default it is Wilcoxon's if
        there are at least 10 instances, and enough for it to reach the level.

    Returns
    -------
    Conclusions
        An object with the findings as text in ``headline`` and ``details``, and the DataFrames ``configurations``,
        ``pairs`` and ``effects``. Call `help` on it for their columns.

    Raises
    ------
    InputError
        If the table cannot be understood, mixes problems, or has no configuration that can be ranked.

    Examples
    --------
    >>> from harness import analyse, run_sweep
    >>> conclusions = analyse(run_sweep("crossover=onepoint,uniform", "runs=5"))
    >>> len(conclusions.configurations)
    2

    These external results have three runs of each of two solvers:

    >>> import pandas as pd
    >>> results = pd.DataFrame({"instance": "a", "solver": ["SA"] * 3 + ["TS"] * 3, "km": [19, 18, 19, 12, 11, 12]})
    >>> conclusions = analyse(results, columns={"objective": "km"}, minimise=True)
    >>> list(conclusions.configurations["solver"])
    ['TS', 'SA']
    """
    import pandas as pd

    from harness.external.frames import read_external_frame
    from harness.report.conclusions import conclusions_of
    from harness.study.dataframes import has_sweep_columns, study_from_frame

    check_level("level", level)
    if not isinstance(runs, pd.DataFrame) or runs.empty:
        raise InputError("analyse takes a DataFrame with a row for each run, as from run_sweep or pandas.read_csv.")
    if has_sweep_columns(runs):
        if columns or minimise or merge_case:
            raise InputError(
                "These runs are from run_sweep, and columns, minimise and merge_case are only for other tables. "
                "Leave out the keywords."
            )
        return conclusions_of(study_from_frame(runs), level, test)
    return conclusions_of(read_external_frame(runs, columns, minimise, merge_case), level, test)


def _entries_of(instances: Iterable[SubsetInstance] | None) -> "list[InstanceEntry] | None":
    """Check the argument `instances`, and wrap each instance as a sweep needs it. None stays None."""
    from harness.instances.entry import entry_for_user_instance

    if instances is None:
        return None
    entries = []
    for instance in instances:
        if not isinstance(instance, SubsetInstance):
            raise _not_an_instance_error(instance)
        entries.append(entry_for_user_instance(instance))
    if not entries:
        raise InputError("instances is empty. Give at least one.")
    return entries


def _warn_of_assumptions(entries: "Iterable[InstanceEntry]") -> None:
    """Warn the caller of `run_sweep` of each guess that was made in reading these instances, once per instance."""
    entry_by_name = {entry.instance.name: entry for entry in entries}
    for name, entry in entry_by_name.items():
        for sentence in entry.assumptions:
            warnings.warn(f"{name}: {sentence}", AssumptionWarning, stacklevel=3)


def _refuse_dry_run(is_dry_run: bool) -> None:
    """Raise InputError if a dry run was requested, since only the command line offers one."""
    if is_dry_run:
        raise InputError("dry_run is for the command line. Leave it out here.")


def _equivalent_command(mode: str, overrides: Sequence[str], config_dirs: Sequence[Path]) -> str:
    """Return the shell command that a study records for this call. `mode` is "-m" for a sweep, or "tune"."""
    flags = [f"--config-dir={folder}" for folder in config_dirs]
    return shlex.join(["python", "-m", "harness", mode, *overrides, *flags])


def _check_is_coverage_instance(instance: Any) -> None:
    """Raise InputError unless the argument is an `Instance`."""
    if isinstance(instance, SubsetProblem):
        raise InputError("solve is only for coverage. For a SubsetProblem, use run_sweep with solver=memetic.")
    if not isinstance(instance, Instance):
        raise _not_an_instance_error(instance)


def _not_an_instance_error(value: Any) -> InputError:
    """Return the error for a value that was passed in place of an `Instance`, with advice on how to make one."""
    return InputError(
        f"Expected an Instance, not a {type(value).__name__}. "
        "Make one with load() or Instance.from_array, from_sparse or from_sets."
    )
