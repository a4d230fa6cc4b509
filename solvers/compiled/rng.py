"""Random numbers for kernels, by Wang Yi's wyrand generator. `rng` points to its one word of state."""

import hashlib

import numpy as np

from solvers.compiled.bits import wide_product
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer

_INCREMENT = np.uint64(0xA0761D6478BD642F)
_SCRAMBLE = 0xE7037ED1A0B428DB - 2**64


def seeded_state(seed: int) -> np.ndarray:
    """Hashed, so that neighbouring seeds start far apart."""
    word = hashlib.blake2b(str(seed).encode(), digest_size=8).digest()
    return np.array([int.from_bytes(word, "little", signed=True)], np.int64)


@inlined
def random_word(rng: Pointer) -> int:
    state = np.int64(np.uint64(rng[0]) + _INCREMENT)  # the compiler may assume that a signed sum does not wrap
    rng[0] = state
    high, low = wide_product(state, state ^ _SCRAMBLE)
    return high ^ low


@inlined
def below(rng: Pointer, bound: int) -> int:
    """Uniform on 0 .. bound - 1, to within bound / 2**64."""
    return wide_product(random_word(rng), bound)[0]


@inlined
def two_below(rng: Pointer, first_bound: int, second_bound: int) -> tuple[int, int]:
    """Two independent draws from one word: the second uses the bits that the first left."""
    first, rest = wide_product(random_word(rng), first_bound)
    return first, wide_product(rest, second_bound)[0]


@inlined
def fraction(rng: Pointer) -> float:
    """Uniform on [0, 1)."""
    return below(rng, 2**53) / 2**53


@inlined
def shuffle(rng: Pointer, items: Pointer, size: int) -> None:
    """The numbers below `size`, in random order. While the bounds are small, one word makes four draws."""
    in_fours = min(size, 1024) & -4
    for first in range(0, in_fours, 4):
        rest = random_word(rng)
        for last in range(4):
            place, rest = wide_product(rest, first + last + 1)
            items[first + last] = items[place]
            items[place] = first + last
    for last in range(in_fours, size):
        place = below(rng, last + 1)
        items[last] = items[place]
        items[place] = last


@inlined
def draw_least(rng: Pointer, values: Pointer, size: int) -> int:
    """The place of one of the least values, with equal chances."""
    least, ties = values[0], 0
    for place in range(size):
        least = min(least, values[place])
    for place in range(size):
        ties += values[place] == least
    skipped, place = below(rng, ties), 0
    while values[place] != least or skipped:
        skipped, place = skipped - (values[place] == least), place + 1
    return place
