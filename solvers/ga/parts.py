"""The one table of the GA's built-in parts. Validation, labels, --help and the contract test all read it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from solvers.errors import InputError, check_integer

ROLES = "initializer", "selection", "crossover", "repair", "mutator", "improver", "replacement", "controller"
ON_CHROMOSOMES = frozenset(("initializer", "crossover", "repair", "mutator", "improver"))
ENCODINGS = "binary", "integer"
STORAGES = "positions", "bits"  # of the binary encoding


class Option(NamedTuple):
    default: float  # an int if only whole numbers are allowed
    least: float
    most: float
    title: str

    def check(self, key: str, value: object) -> None:
        if isinstance(self.default, int):
            check_integer(key, value, int(self.least), int(self.most))
        elif isinstance(value, bool) or not isinstance(value, int | float) or not self.least <= value <= self.most:
            raise InputError(f"{key} must be a number from {self.least} to {self.most}, not {value!r}.")


@dataclass(frozen=True, eq=False)
class Part:
    role: str
    name: str
    about: str
    code: str | None = None  # "module:function" in this package: a step, or a function from the `Setup` to steps
    options: dict[str, Option] = field(default_factory=dict)
    integer_only: bool = False
    takes_bits: bool = True  # it works with storage=bits
    routines: tuple[str, ...] = ()  # those of the problem that it calls
    keeps_order: bool = False  # of a repair: a child that reaches it sorted leaves it sorted
    # What a crossover promises. Each one gives two equal parents their own copy for a child.
    by_loci: bool = False  # each locus of the child comes from that locus of a parent
    merges: bool = False  # the child has no column twice, and in either encoding may have more than k

    @property
    def reads_matrix(self) -> bool:
        """So that its runs are not comparable in evaluations, unless the problem has only its objective."""
        return bool(self.routines)


def _by_loci(name: str, about: str) -> Part:
    return Part("crossover", name, about, "crossover.loci:choose_steps", by_loci=True)


def _on_columns(name: str, about: str, code: str, **promises: Any) -> Part:
    return Part("crossover", name, about, f"crossover.{code}", takes_bits=False, **promises)


# The first of each role is its default.
_TABLE = (
    Part("initializer", "random", "k columns drawn uniformly", "initialization:draw_at_random"),
    Part(
        "initializer", "greedy", "some columns at random, and the rest greedily", "initialization:build_greedily",
        {"random_share": Option(0.25, 0, 1, "random share")}, routines=("fill",),
    ),
    Part("selection", "random", "the population is shuffled into pairs"),
    Part(
        "selection", "tournament", "each parent is the fittest of a few", "selection:hold_tournaments",
        {"size": Option(2, 1, 10**7, "tournament size")},
    ),
    Part("selection", "roulette", "each parent is drawn in proportion to its fitness", "selection:spin_roulette"),
    _by_loci("uniform", "a coin for each locus"),
    _by_loci("onepoint", "the second parent after one cut"),
    _by_loci("twopoint", "the second parent between two cuts"),
    _by_loci("onepoint_twopoint", "one of the two for each child"),
    _by_loci("onepoint_uniform", "one of the two for each child"),
    _by_loci("twopoint_uniform", "one of the two for each child"),
    _by_loci("onepoint_twopoint_uniform", "one of the three for each child"),
    Part(
        "crossover", "npoint", "the parents alternate at several cuts", "crossover.npoint:choose_steps",
        {"points": Option(3, 1, 10**7, "points")}, takes_bits=False,
    ),
    _on_columns("respectful", "the shared columns, and others of the parents at random", "sets:respectful"),
    _on_columns("union", "all columns of both parents", "sets:union", merges=True),
    _on_columns("aligned", "the shared genes, and a coin between the others", "sets:aligned", integer_only=True),
    _on_columns(
        "matched", "the shared genes, and a coin between similar others", "matched:choose_steps",
        integer_only=True, routines=("compare",),
    ),
    _on_columns("none", "a copy of the first parent", "sets:copy_first"),
    Part(
        "repair", "random", "fills a shortfall from all columns", "repair.random_draws:random_steps", keeps_order=True
    ),
    Part(
        "repair", "conservative", "fills a shortfall from the parents' genes", "repair.random_draws:conservative_steps",
        keeps_order=True,
    ),
    Part(
        "repair", "greedy", "drops the least loss, or adds the largest gain", "repair.greedy:repair_greedily",
        takes_bits=False, routines=("fill", "drop"),
    ),
    Part("mutator", "swap", "swaps one gene for a column that the child lacks", "mutation:swap_a_gene"),
    Part("improver", "none", "no local search"),
    Part("improver", "swap", "swaps columns while that gains", "improvement:swap_to_optimum", routines=("improve",)),
    Part("replacement", "worst_half", "the children always replace the worst", "replacement:worst_steps"),
    Part("replacement", "elitist", "the fittest of parents and children survive", "replacement:elitist_steps"),
    Part("replacement", "distinct", "as elitist, but without duplicates", "replacement:distinct_steps"),
    Part("controller", "none", "nothing watches or steers the run"),
)  # fmt: skip

PARTS = {role: {part.name: part for part in _TABLE if part.role == role} for role in ROLES}
DEFAULTS = {role: next(iter(parts)) for role, parts in PARTS.items()}
OPTIONS = {f"{part.role}.{name}": option for part in _TABLE for name, option in part.options.items()}
