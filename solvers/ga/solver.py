"""The GA as a solver: it sets up an engine, and calls the compiled loop until a limit is reached."""

import contextlib
import math
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np

from solvers.base import Clock, Result, clock_for
from solvers.compiled.memory import round_up
from solvers.errors import InputError
from solvers.ga.assembly import needed_routines
from solvers.ga.configuration import GeneticConfiguration, IncompatibleOperators
from solvers.ga.diversity import population_diversity
from solvers.ga.engine import Engine
from solvers.ga.finished_run import FinishedRun, sampling_interval
from solvers.ga.parts import ROLES
from solvers.ga.plugins.operators import PluginSteps
from solvers.ga.state import BLOCK, MAX_OPTIONS_PER_PART, NO_BUDGET, Counters, gene_and_fitness_types
from solvers.ga.steps import Setup, StepVariant
from solvers.problems.base import SubsetInstance
from solvers.runtime.trajectory import TrajectoryRecorder
from solvers.usercode.warm_up import without_warm_up

__all__ = ["GeneticAlgorithm", "IncompatibleOperators"]
VERSION = "2"
_MAX_GENES = 200_000_000  # in a population
_BITS_PER_GENE = 16  # a bit string takes the room of one gene for this many columns

# Work is a rough measure of time, in the units of `SubsetInstance.evaluation_cost_per_gene`.
_SECONDS_PER_WORK = 1.5e-10
_WORK_PER_GENE = 4  # apart from its evaluation
_WORK_PER_INDIVIDUAL = 16  # apart from its genes
_STEADY_INDIVIDUALS_PER_CHILD = 8  # a child of a steady-state GA costs as much as this many individuals
_WORK_PER_CALL = 100_000_000  # of the compiled loop: some milliseconds, after which Python can see Ctrl-C
_MAX_FINISHING_SHARE = 0.02  # of a time limit
_TIMED_CALL_DIVISOR = 80  # under a time limit, calls are shorter by this factor, so that the run ends on time
_SETUP_SECONDS = 1e-4
_SLOW_OPERATOR_FACTOR = 300  # how much longer a run takes with user code, or with operators that read the matrix

_last_run = threading.local()  # the engine of this thread's last run, and the solver, instance and k that it is for


@dataclass(frozen=True)
class GeneticAlgorithm(GeneticConfiguration):
    """A genetic algorithm that chooses k columns. The defaults are those of the paper.

    In each generation, pairs of parents are selected. Each pair has one child by crossover, which is repaired to
    exactly k columns, mutated, improved and evaluated. Replacement then makes the next population. A run ends at
    whichever limit comes first. The method `solve` makes a run, and returns a `Result` with the best individual that
    was ever evaluated.

    ``docs/reference/operators.md`` lists the operators. To use an operator of your own, pass it to
    `harness.run_sweep` in ``plugins``.

    Parameters
    ----------
    encoding : {"binary", "integer"}, default "binary"
        Whether a chromosome is a string of n bits, or a list of k column indices.
    crossover : str, default "uniform"
        One of "uniform", "onepoint", "twopoint", "npoint", "respectful", "union" and "none", or one of the mixtures
        "onepoint_twopoint", "onepoint_uniform", "twopoint_uniform" and "onepoint_twopoint_uniform". The integer
        encoding also takes "aligned" and "matched".
    repair : {"random", "conservative", "greedy"}, default "random"
        How a child is brought to k columns. Missing columns are drawn from all columns, drawn from the parents'
        genes, or chosen by their gain.
    population : int, default 400
        The number of individuals, at least 2.
    generations : int or None, default 300
        The limit on generations. With None, a run uses all of `time_limit` or `evaluations`, one of which must be set.
        Without mutation, it then restarts whenever all individuals are identical.
    mutation : float, default 0.0
        The probability that a child is mutated.
    sort_genes : bool, default True
        Whether the integer encoding keeps its genes in ascending order, or in the order in which they were drawn.
    time_limit : float, optional
        The CPU seconds that a run may take.
    evaluations : int, optional
        The number of solutions that a run may evaluate.
    selection : {"random", "tournament", "roulette"}, default "random"
        How parents are chosen.
    replacement : {"worst_half", "elitist", "distinct"}, default "worst_half"
        Who survives. The children replace the worst individuals, or the fittest of parents and children survive, or
        the fittest survive after children that are duplicates have been discarded.
    mutator : {"swap"}, default "swap"
        How a child is mutated. "swap" replaces one gene by a column that the child lacks.
    tournament_size : int, default 2
        The number of individuals in a tournament. This is another way to give the option "selection.size".
    storage : {"positions", "bits"}, default "positions"
        Whether the binary encoding stores the positions of the ones, or all n bits. "bits" takes only the paper's
        crossovers and repairs.
    initializer : {"random", "greedy"}, default "random"
        Whether the columns of a first individual are all drawn at random, or partly chosen by their gain.
    improver : {"none", "swap"}, default "none"
        The local search that is applied to each child. "swap" swaps columns for as long as that gains.
    stagnation : int, optional
        Restart after this many generations without a better individual.
    options : mapping of str to number, optional
        Options of the chosen operators: "crossover.points" for "npoint" (default 3), "selection.size" for
        "tournament" (default 2), and "initializer.random_share" for "greedy" (default 0.25).
    name : str, default "ga"
        The solver's name in its recorded settings. It does not change the algorithm.
    offspring : int, optional
        The number of children in a generation. The default is half the population, and 1 gives a steady-state GA.
    crossover_rate : float, default 1.0
        The probability that a child is made by crossover, and is not a copy of its first parent.
    controller : str, default "none"
        The plug-in that watches and steers a run. There is no built-in one.

    Raises
    ------
    InputError
        If a setting is invalid, or if the settings cannot be used together.

    Examples
    --------
    >>> from harness import Instance, solve
    >>> from solvers.ga import GeneticAlgorithm
    >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4], "Park": [3, 5, 6, 7]})
    >>> ga = GeneticAlgorithm("integer", "onepoint", population=20, generations=5, mutation=0.1)
    >>> result = ga.solve(sites, k=2, seed=1)
    >>> result.objective, result.columns, result.evaluations
    (6, (0, 2), 70)
    >>> solve(sites, k=2, solver=ga).columns
    ['Park', 'Mill']
    """

    def version(self) -> str:
        """Return the GA's version joined with those of its plug-ins.

        The text changes whenever the same settings and seed would give another result.
        """
        return "+".join([VERSION, *(plugin.version for plugin in self._plugins.values())])

    def problem_routines(self) -> set[str]:
        """Return the names of the problem's routines that the loop and the chosen operators call."""
        return needed_routines(self._parts)

    def check(self, instance: SubsetInstance, k: int) -> None:
        """Raise InputError if the GA cannot make a run on this instance with this k.

        That is so if k is out of range, if the run would need too much memory, or if the crossover is `matched` and the
        problem cannot say how alike two columns are.
        """
        super().check(instance, k)
        genes_per_individual = max(k, self._bit_string_length(instance))
        if max(self.population, self.offspring_count) * genes_per_individual > _MAX_GENES:
            raise InputError(
                f"A population of {self.population:,} at k = {k:,} holds more than {_MAX_GENES:,} genes. "
                "Lower population, or use local_search."
            )
        if self.crossover == "matched" and not instance.routines().compare:
            raise InputError(
                f"crossover=matched needs to know how alike two columns are, which the objective of {instance.name} "
                "does not say. Use crossover=aligned."
            )
        if self.crossover == "matched" and k * k > _MAX_GENES:
            raise InputError(f"crossover=matched needs too much memory at k = {k:,}. Use another crossover.")

    def solve(
        self, instance: SubsetInstance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        if self._plugins or instance.has_user_code:
            self.check(instance, k)
            return without_warm_up(lambda: self._run(instance, k, seed, history, trajectory).result(), self.time_limit)
        return self._run(instance, k, seed, history, trajectory).result()

    def solve_deferred(
        self, instance: SubsetInstance, k: int, seed: int, history: bool, trajectory: bool
    ) -> Callable[[], Result]:
        if self._plugins or instance.has_user_code or trajectory:  # a later run would write to the trajectory's buffer
            return super().solve_deferred(instance, k, seed, history, trajectory)
        return self._run(instance, k, seed, history, trajectory).result

    def _run(self, instance: SubsetInstance, k: int, seed: int, history: bool, trajectory: bool) -> FinishedRun:
        """Make one timed run."""
        clock = clock_for(instance, self.time_limit, self.has_user_code)
        budget = int(self.evaluations or NO_BUDGET)
        interval = sampling_interval(self.generations) if history and self.generations is not None else 0
        engine = self._reusable_engine(instance, k)
        recorder = TrajectoryRecorder(trajectory, engine.trajectory_buffer)

        plugin_steps = self._start(engine, instance, seed, budget, interval)
        has_converged = self._evolve(instance, engine, plugin_steps, clock, recorder)
        seconds = clock.elapsed

        state = engine.state
        return FinishedRun(
            instance,
            engine,
            plugin_steps,
            clock,
            recorder,
            budget,
            self._last_generation,
            seconds,
            has_converged,
            counters=Counters.from_buffer_copy(state.counters),
            best_genes=state.best_genes.copy(),
            history=state.history.copy() if interval else None,
            first_fitness=state.fitness.item(0),
        )

    def _start(
        self, engine: Engine, instance: SubsetInstance, seed: int, budget: int, history_interval: int = 0
    ) -> PluginSteps | None:
        """Make the engine ready for a new run. Return the steps of the plug-ins, if any, which the caller must keep."""
        plugin_steps = None
        if self._plugins:
            is_binary = self.encoding == "binary"
            plugin_steps = PluginSteps(self._plugins, instance, engine.state, is_binary, self._as_bits, seed)
        engine.link(plugin_steps.addresses if plugin_steps else {})
        engine.start(seed, budget, history_interval, target=self.target)
        return plugin_steps

    def _evolve(
        self,
        instance: SubsetInstance,
        engine: Engine,
        plugin_steps: PluginSteps | None,
        clock: Clock,
        recorder: TrajectoryRecorder,
    ) -> bool:
        """Call the compiled loop until the run is over, and return whether it ended early by convergence."""
        last_generation = self._last_generation
        generations_per_call = self._generations_per_call(instance, engine, plugin_steps)
        # The search ends a little early, so that the run is within its limit when it has finished its last step.
        finishing_seconds = min(instance.finishing_seconds, _MAX_FINISHING_SHARE * clock.limit)
        generation = 0
        while True:
            stop = min(generation + generations_per_call, last_generation)
            if self.time_limit:
                engine.state.counters.deadline = clock.thread_deadline - finishing_seconds
            generation = engine.evolve(stop)
            recorder.collect()
            if plugin_steps:
                plugin_steps.raise_fault()
            if engine.state.counters.is_spent or generation == last_generation:
                return False
            if generation < stop and not engine.state.restarts_on_convergence:
                return True
            if self.time_limit and clock.left <= finishing_seconds:
                return False

    def _generations_per_call(self, instance: SubsetInstance, engine: Engine, plugin_steps: PluginSteps | None) -> int:
        """Return how many generations the compiled loop may run before Python checks the clock and Ctrl-C.

        The result is 1 wherever the time of a generation cannot be estimated well enough.
        """
        if engine.uses_routines or instance.has_user_code:
            return 1
        if plugin_steps and (self.time_limit is not None or not plugin_steps.all_in_place):
            return 1
        generations = _WORK_PER_CALL // self._work_per_generation(instance, engine.state.k)
        if self.time_limit is not None:
            generations //= _TIMED_CALL_DIVISOR
        return max(1, generations)

    def diversity(self, instance: SubsetInstance, k: int, seed: int, result: Result) -> np.ndarray:
        """Return rows of generation and diversity for the run that gave `result`, or none if it had no population.

        The run is made again for this, so that measuring never adds to its time.
        """
        if result.evaluations < self.population:
            return np.zeros((0, 2))
        engine = self._reusable_engine(instance, k)
        budget = int(self.evaluations or NO_BUDGET)
        interval = sampling_interval(result.generations)
        points = []
        for generation in range(0, result.generations + 1, interval):
            # The loop draws a population whenever it starts from generation 0, so the second point starts afresh too.
            if generation in (0, interval):
                plugin_steps = self._start(engine, instance, seed, budget)
            has_converged = engine.evolve(generation) < generation and not engine.state.counters.is_spent
            if plugin_steps:
                plugin_steps.raise_fault()
            diversity = 0.0 if has_converged else population_diversity(engine.state, self._as_bits)
            points.append((generation, diversity))
        return np.array(points, float)

    def engine(self, instance: SubsetInstance, k: int) -> Engine:
        """Return a new engine for runs on this instance with this k. Its steps are not compiled or loaded yet."""
        setup = Setup(
            k=int(k),
            n_columns=instance.n_columns,
            is_binary=self.encoding == "binary",
            as_bits=self._as_bits,
            is_sorted=self.encoding == "binary" or self.sort_genes,
            crossover=self._parts["crossover"],
            has_conservative_repair=self.repair == "conservative",
            changes_children=self._changes_children,
            is_steady=self._is_steady,
            has_more_children_than_pairs=self._has_more_children_than_pairs,
            may_skip_crossover=self.crossover_rate < 1 or self._has_controller,
        )
        return Engine(
            instance,
            self,
            self._parts,
            setup,
            offspring_count=self.offspring_count,
            copies_twins=self._copies_twins,
            ends_on_convergence=not self._has_controller,
            restarts_on_convergence=self.generations is None or bool(self.stagnation),
            options=self._option_table(),
        )

    def _option_table(self) -> np.ndarray:
        """Return `State.options`: a row for each role, with the values of its operator's options in their order."""
        table = np.zeros((len(ROLES), MAX_OPTIONS_PER_PART))
        for stage, role in enumerate(ROLES):
            part = self._parts.get(role)
            if part is not None:
                for position, name in enumerate(part.options):
                    table[stage, position] = self._option_values[f"{role}.{name}"]
        return table

    def _reusable_engine(self, instance: SubsetInstance, k: int) -> Engine:
        """Return the engine of this thread's last run if that had the same solver, instance and k, or else a new one.

        A run with user code always gets a new engine, since that code may fail halfway through a step, or run a GA.
        Any other run is checked here, so that a series of short runs is checked only once.
        """
        if self._plugins or instance.has_user_code:
            return self.engine(instance, k)
        last_solver, last_instance, last_k = getattr(_last_run, "key", (None, None, None))
        is_same_k = type(last_k) is type(k) and last_k == k  # 2.0 equals 2, but must be refused
        if last_solver is not self or last_instance is not instance or not is_same_k:
            self.check(instance, k)
            _last_run.engine = self.engine(instance, k)
            _last_run.key = self, instance, k
        return _last_run.engine

    def prepare(self, instance: SubsetInstance, k: int) -> None:
        """Compile or load the steps. With plug-in operators, make a tiny run, so that their first calls are untimed."""
        if not self._plugins:
            self._reusable_engine(instance, k).link({})
            return
        if instance.has_user_code or self._plugins.keys() == {"controller"}:
            return
        mutation = self.mutation
        if self._has_controller and not mutation:
            mutation = 1.0  # the controller might turn mutation on, so the mutator must be called too
        with contextlib.suppress(Exception):  # the real run will report the error, with its own numbers
            tiny_ga = replace(
                self, population=4, offspring=None, generations=2, time_limit=None, controller="none", mutation=mutation
            )
            tiny_ga.solve(instance, k)

    def compile(self, instance: SubsetInstance, k: int) -> None:
        """Do nothing, since all that a GA needs is in `compiled_steps`, which a sweep compiles in parallel."""

    def compiled_steps(self, instance: SubsetInstance, k: int) -> list[StepVariant]:
        """Return the `StepVariant` of each GA step that a run needs, so that a sweep can compile them in parallel.

        The list is empty for an instance whose objective is user code.
        """
        return [] if instance.has_user_code else self.engine(instance, k).variants

    def kernel_variant(self, instance: SubsetInstance, k: int) -> Hashable:
        """Return a key that is equal for runs that need the same compiled code.

        It covers the parts, the representation, the problem's types and routines, and how parents are paired.
        """
        part_names = tuple(part.name if part else None for part in self._parts.values())
        representation = self.encoding, self.sort_genes, self.storage, round_up(k, BLOCK)
        problem = gene_and_fitness_types(instance), instance.routines()
        pairing = self._copies_twins, self._is_steady, self._has_more_children_than_pairs, self.crossover_rate < 1
        return part_names, representation, problem, pairing

    def expected_seconds(self, instance: SubsetInstance, k: int) -> float:
        """Guess the CPU time of one run from its limits and the work per generation.

        A sweep uses the guess to size its first batches.
        """
        generations = min(self._last_generation, (self.evaluations or NO_BUDGET) // self.offspring_count)
        seconds = _SETUP_SECONDS + (generations + 1) * self._work_per_generation(instance, k) * _SECONDS_PER_WORK
        if self._plugins or self.reads_matrix or instance.has_user_code:
            seconds *= _SLOW_OPERATOR_FACTOR
        return min(seconds, self.time_limit or math.inf)

    def _work_per_generation(self, instance: SubsetInstance, k: int) -> int:
        """Estimate the time of one generation with the paper's operators, in units of `_SECONDS_PER_WORK`."""
        if self._is_steady:
            individuals = _STEADY_INDIVIDUALS_PER_CHILD * self.offspring_count
        else:
            individuals = max(self.population, 2 * self.offspring_count)
        work_on_genes = k * (_WORK_PER_GENE + instance.evaluation_cost_per_gene()) + self._bit_string_length(instance)
        return int(individuals * (work_on_genes + _WORK_PER_INDIVIDUAL))

    def _bit_string_length(self, instance: SubsetInstance) -> int:
        """Return how many genes would fit in an individual's bit string, or 0 if individuals are not stored as bits."""
        return instance.n_columns // _BITS_PER_GENE if self._as_bits else 0
