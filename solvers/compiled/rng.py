"""Random numbers for kernels, from Wang Yi's wyrand generator.

The generator's state is a single 64-bit word. In every function here, `rng` is a pointer to that word.
"""

import hashlib

import numpy as np

from solvers.compiled.bits import wide_product
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer

_INCREMENT = np.uint64(0xA0761D6478BD642F)
_SCRAMBLE = 0xE7037ED1A0B428DB - 2**64  # as a signed word
_DRAWS_PER_WORD = 4
_MAX_SHARED_BOUND = 1024  # up to this bound, one word has enough bits for `_DRAWS_PER_WORD` draws


def seeded_state(seed: int) -> np.ndarray:
    """Return a generator's state as an array of one word. The seed is hashed, so that close seeds start far apart."""
    digest = hashlib.blake2b(str(seed).encode(), digest_size=8).digest()
    return np.array([int.from_bytes(digest, "little", signed=True)], np.int64)


@inlined
def random_word(rng: Pointer) -> int:
    """Advance the generator, and return 64 random bits as a signed integer."""
    state = np.int64(np.uint64(rng[0]) + _INCREMENT)  # unsigned, since LLVM may assume that a signed sum does not wrap
    rng[0] = state
    high, low = wide_product(state, state ^ _SCRAMBLE)
    return high ^ low


@inlined
def random_below(rng: Pointer, bound: int) -> int:
    """Return a random integer from 0 to `bound - 1`. The distribution is uniform to within `bound / 2**64`."""
    return wide_product(random_word(rng), bound)[0]


@inlined
def random_pair_below(rng: Pointer, first_bound: int, second_bound: int) -> tuple[int, int]:
    """Return two independent random integers, one below each bound, for the cost of one random word."""
    first, unused_bits = wide_product(random_word(rng), first_bound)
    second = wide_product(unused_bits, second_bound)[0]
    return first, second


@inlined
def random_fraction(rng: Pointer) -> float:
    """Return a random float that is uniform on [0, 1)."""
    return random_below(rng, 2**53) / 2**53


@inlined
def shuffle_prefix(rng: Pointer, items: Pointer, size: int, count: int) -> None:
    """Move a uniform sample of `count` of the first `size` items to the front, in random order.

    These are the first swaps of a Fisher-Yates shuffle.
    """
    for position in range(count):
        other = position + random_below(rng, size - position)
        items[position], items[other] = items[other], items[position]


@inlined
def write_random_permutation(rng: Pointer, items: Pointer, size: int) -> None:
    """Overwrite `items` with the numbers from 0 to `size - 1` in random order.

    This is the inside-out Fisher-Yates shuffle. While the bounds are small, one random word serves several draws.
    """
    batched_size = min(size, _MAX_SHARED_BOUND) & -_DRAWS_PER_WORD  # rounded down to full batches
    for batch_start in range(0, batched_size, _DRAWS_PER_WORD):
        unused_bits = random_word(rng)
        for draw in range(_DRAWS_PER_WORD):
            number = batch_start + draw
            position, unused_bits = wide_product(unused_bits, number + 1)
            items[number] = items[position]
            items[position] = number
    for number in range(batched_size, size):
        position = random_below(rng, number + 1)
        items[number] = items[position]
        items[position] = number


@inlined
def random_argmin(rng: Pointer, values: Pointer, size: int) -> int:
    """Return the index of the smallest of the first `size` values. Ties are broken uniformly at random."""
    smallest = values[0]
    for index in range(size):
        smallest = min(smallest, values[index])

    # A comparison counts as 0 or 1 in both loops, which avoids branches that the CPU could not predict.
    n_ties = 0
    for index in range(size):
        n_ties += values[index] == smallest
    ties_to_skip = random_below(rng, n_ties)
    index = 0
    while values[index] != smallest or ties_to_skip:
        ties_to_skip -= values[index] == smallest
        index += 1
    return index
