"""The random choices of one-point, two-point and uniform crossover: which parent each locus comes from."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer
from solvers.compiled.rng import random_below, random_pair_below
from solvers.compiled.vectors import Vector, lane_bits

KINDS = "onepoint", "twopoint", "uniform"
ONE_POINT, TWO_POINT, UNIFORM = range(3)


@inlined
def draw_kind(kinds: int, members: int, rng: Pointer) -> int:
    """One member of the ensemble, with equal chances. `kinds` has two bits for each."""
    return kinds >> (2 * random_below(rng, members) if members > 1 else 0) & 3


@inlined
def draw_segment(kind: int, loci: int, rng: Pointer) -> tuple[int, int]:
    """Where the second parent's part starts and stops, in one-point or two-point crossover."""
    if kind == TWO_POINT and loci > 2:
        one, other = random_pair_below(rng, loci - 1, loci - 2)
        other += other >= one
        return 1 + min(one, other), 1 + max(one, other)
    return 1 + random_below(rng, loci - 1), loci


@inlined
def in_segment(loci: Vector, start: int, stop: int) -> Vector:
    return loci - start < stop - start  # unsigned, so loci before the start wrap to large values


@inlined
def toss_coins(loci: Vector, key: int) -> Vector:
    """A fair coin for each locus, from a counter-based generator keyed by a fresh random word.

    It is a random string of n bits, computed only where a parent has a one. Both parents see the
    same coin at a locus, so a shared gene is inherited just once with no need to look for it.
    """
    bits = lane_bits(loci)
    mixed = (loci + key) * 0x9E372993
    mixed = (mixed ^ (mixed >> bits * 11 // 16) ^ (key >> 16)) * 0x85EB88B5
    mixed = (mixed ^ (mixed >> bits * 7 // 16) ^ (key >> 32)) * 0xC2B2DB2D
    return mixed >= 1 << bits - 1
