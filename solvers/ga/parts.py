"""The table of the GA's built-in operators, which are called parts.

Validation, labels, --help and the contract test all read this table. The module must not import numba, so that --help
stays quick, and therefore names each operator's code by a string.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from solvers.errors import InputError, check_integer

# The places that operators fill, in the order of the loop's stages. Each is also a config group.
ROLES = "initializer", "selection", "crossover", "repair", "mutator", "improver", "replacement", "controller"
CHROMOSOME_ROLES = frozenset(("initializer", "crossover", "repair", "mutator", "improver"))  # these write genes
ENCODINGS = "binary", "integer"
STORAGES = "positions", "bits"  # the ways in which the binary encoding can store an individual


class Option(NamedTuple):
    """A numeric option of one built-in operator, such as the size of a tournament."""

    default: float  # if this is an int, the option takes only integers
    minimum: float
    maximum: float
    title: str  # how labels and captions name the option

    def check(self, key: str, value: object) -> None:
        """Raise InputError, which calls the option `key`, unless it can take this value."""
        if isinstance(self.default, int):
            check_integer(key, value, int(self.minimum), int(self.maximum))
        elif isinstance(value, bool) or not isinstance(value, int | float) or not self.minimum <= value <= self.maximum:
            raise InputError(f"{key} must be a number from {self.minimum} to {self.maximum}, not {value!r}.")


@dataclass(frozen=True, eq=False)
class Part:
    """A built-in operator: where its code is, what it needs, and what the other steps may assume about it.

    Every built-in crossover must give two identical parents a copy of themselves as their child.
    """

    role: str
    name: str
    description: str  # for --help
    # Its code, as "module:function" within this package. The function is either a compiled step, or a plain function
    # that takes the `Setup` and returns steps. None means that the operator has no step of its own.
    code: str | None = None
    options: dict[str, Option] = field(default_factory=dict)  # steps read them, in this order, from `State.options`
    integer_only: bool = False  # it needs the integer encoding
    takes_bits: bool = True  # it works with storage=bits
    routines: tuple[str, ...] = ()  # the names of the problem's routines that it calls
    keeps_order: bool = False  # for a repair: a child that reaches it sorted leaves it sorted
    by_loci: bool = False  # for a crossover: each locus of the child comes from the same locus of a parent
    merges: bool = False  # for a crossover: the child has no column twice, and may have more than k in either encoding

    @property
    def reads_matrix(self) -> bool:
        """Whether the operator reads the instance's data through a routine.

        Its runs are then not comparable in evaluations, unless the problem has no routines and only an objective.
        """
        return bool(self.routines)


def _locus_crossover(name: str, description: str) -> Part:
    """Declare a crossover that fills each locus from the same locus of a parent. These share `crossover/loci.py`."""
    return Part("crossover", name, description, "crossover.loci:choose_steps", by_loci=True)


def _column_crossover(name: str, description: str, code: str, **details: Any) -> Part:
    """Declare a crossover that works on lists of columns, and so not on bit strings. `code` is within `crossover/`."""
    return Part("crossover", name, description, f"crossover.{code}", takes_bits=False, **details)


# The first part of each role is its default.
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
    _locus_crossover("uniform", "a coin for each locus"),
    _locus_crossover("onepoint", "the second parent after one cut"),
    _locus_crossover("twopoint", "the second parent between two cuts"),
    _locus_crossover("onepoint_twopoint", "one of the two for each child"),
    _locus_crossover("onepoint_uniform", "one of the two for each child"),
    _locus_crossover("twopoint_uniform", "one of the two for each child"),
    _locus_crossover("onepoint_twopoint_uniform", "one of the three for each child"),
    Part(
        "crossover", "npoint", "the parents alternate at several cuts", "crossover.npoint:choose_steps",
        {"points": Option(3, 1, 10**7, "points")}, takes_bits=False,
    ),
    _column_crossover("respectful", "the shared columns, and others of the parents at random", "sets:respectful"),
    _column_crossover("union", "all columns of both parents", "sets:union", merges=True),
    _column_crossover("aligned", "the shared genes, and a coin between the others", "sets:aligned", integer_only=True),
    _column_crossover(
        "matched", "the shared genes, and a coin between similar others", "matched:choose_steps",
        integer_only=True, routines=("compare",),
    ),
    _column_crossover("none", "a copy of the first parent", "sets:copy_first"),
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

PARTS = {role: {part.name: part for part in _TABLE if part.role == role} for role in ROLES}  # by role and name
DEFAULTS = {role: next(iter(parts)) for role, parts in PARTS.items()}
# The options of all parts, under keys such as "crossover.points"
OPTIONS = {f"{part.role}.{name}": option for part in _TABLE for name, option in part.options.items()}
