"""The random choices of one-point, two-point and uniform crossover, which decide the parent of each locus.

An ensemble is a list of these kinds of crossover, from which one is drawn for each child. A single crossover is an
ensemble of one.
"""

from collections.abc import Sequence

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer
from solvers.compiled.rng import random_below, random_pair_below
from solvers.compiled.vectors import Vector, lane_bits

_KIND_NAMES = "onepoint", "twopoint", "uniform"
ONE_POINT, TWO_POINT, UNIFORM = range(3)
_BITS_PER_KIND = 2
_KIND_MASK = 2**_BITS_PER_KIND - 1


def pack_ensemble(names: Sequence[str]) -> int:
    """Pack the kinds of an ensemble into one integer, so that they can be a constant of a step."""
    return sum(_KIND_NAMES.index(name) << (_BITS_PER_KIND * member) for member, name in enumerate(names))


@inlined
def draw_kind(ensemble: int, ensemble_size: int, rng: Pointer) -> int:
    """Draw uniformly from a packed ensemble, and return ONE_POINT, TWO_POINT or UNIFORM."""
    member = random_below(rng, ensemble_size) if ensemble_size > 1 else 0
    return (ensemble >> (_BITS_PER_KIND * member)) & _KIND_MASK


@inlined
def draw_segment(kind: int, locus_count: int, rng: Pointer) -> tuple[int, int]:
    """Draw the cuts of one-point or two-point crossover, and return the second parent's loci as (start, stop).

    If there is no room for two different cuts, two-point crossover makes one.
    """
    if kind == TWO_POINT and locus_count > 2:
        cut, other_cut = random_pair_below(rng, locus_count - 1, locus_count - 2)
        other_cut += other_cut >= cut  # skip over the first cut, so that the two differ
        return 1 + min(cut, other_cut), 1 + max(cut, other_cut)
    return 1 + random_below(rng, locus_count - 1), locus_count


@inlined
def in_segment(loci: Vector, start: int, stop: int) -> Vector:
    """Return the mask of the loci with start <= locus < stop."""
    return loci - start < stop - start  # loci are unsigned, so those before the start wrap to large values


@inlined
def toss_coins(loci: Vector, key: int) -> Vector:
    """Return a mask with a fair coin for each locus, which is a hash of the locus and of the random word `key`.

    The key stands for a random string of n bits, which is computed only where a parent has a one. Both parents see the
    same coin at a locus, so a gene that they share is inherited exactly once, with no need to look for it.
    """
    bits = lane_bits(loci)
    mixed = (loci + key) * 0x9E372993
    mixed = (mixed ^ (mixed >> (bits * 11 // 16)) ^ (key >> 16)) * 0x85EB88B5
    mixed = (mixed ^ (mixed >> (bits * 7 // 16)) ^ (key >> 32)) * 0xC2B2DB2D
    top_bit = 1 << (bits - 1)
    return mixed >= top_bit
