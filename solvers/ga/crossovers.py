"""A crossover decides which parent each locus comes from. The encodings apply that decision."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer
from solvers.compiled.rng import below, two_below
from solvers.compiled.vectors import Vector, lane_bits
from solvers.ga.state import TWO_POINT, Recipe


@inlined
def draw_kind(recipe: Recipe, rng: Pointer) -> int:
    """One member of the ensemble, with equal chances."""
    member = below(rng, recipe.ensemble_size) if recipe.ensemble_size > 1 else 0
    return recipe.crossovers >> (2 * member) & 3


@inlined
def draw_segment(kind: int, loci: int, rng: Pointer) -> tuple[int, int]:
    """Where the second parent's part starts and stops, in one-point or two-point crossover."""
    if kind == TWO_POINT and loci > 2:
        one, other = two_below(rng, loci - 1, loci - 2)
        other += other >= one
        return 1 + min(one, other), 1 + max(one, other)
    return 1 + below(rng, loci - 1), loci


@inlined
def in_segment(loci: Vector, start: int, stop: int) -> Vector:
    return loci - start < stop - start  # unsigned, so loci before the start wrap to large values


@inlined
def coins(loci: Vector, key: int) -> Vector:
    """A fair coin for each locus, from a counter-based generator keyed by a fresh random word.

    It is a random string of n bits, computed only where a parent has a one. Both parents see the
    same coin at a locus, so a shared gene is inherited just once with no need to look for it.
    """
    bits = lane_bits(loci)
    mixed = (loci + key) * 0x9E372993
    mixed = (mixed ^ (mixed >> bits * 11 // 16) ^ (key >> 16)) * 0x85EB88B5
    mixed = (mixed ^ (mixed >> bits * 7 // 16) ^ (key >> 32)) * 0xC2B2DB2D
    return mixed >= 1 << bits - 1
