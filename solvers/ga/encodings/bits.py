"""The binary encoding as a real string of n bits, packed into words.

Crossover and repair work on the string. The positions of its ones are listed for the fitness alone.
"""

from solvers.compiled.bits import lowest_bit, without_lowest_bit
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, as_words, row
from solvers.compiled.rng import random_below, random_word
from solvers.compiled.vectors import lane_bits, lane_numbers, load, store, to_bits, where
from solvers.ga.state import State

_WORDS = 8  # in a vector


@inlined
def _length(state: State) -> int:
    return state.row_length * lane_bits(load(state.best_genes, 0, 1)) // 64


@inlined
def strings_of(state: State, child: int) -> tuple[Pointer, Pointer, Pointer]:
    first, second = row(state.genes, state.parents[2 * child]), row(state.genes, state.parents[2 * child + 1])
    return as_words(row(state.encoded_children, child)), as_words(first), as_words(second)


@inlined
def _flip(string: Pointer, bit: int) -> None:
    string[bit >> 6] ^= 1 << (bit & 63)


@inlined
def _is_set(string: Pointer, bit: int) -> bool:
    return string[bit >> 6] >> (bit & 63) & 1 != 0


@inlined
def _busy_words(one: Pointer, other: Pointer, same: int, start: int, length: int) -> int:
    """A bit for each of 64 words from `start`, set where `one` differs from `other & same`."""
    busy = 0
    for at in range(start, min(start + 64, length), _WORDS):
        busy |= to_bits(load(one, at, _WORDS) != load(other, at, _WORDS) & same) << (at - start)
    return busy


@inlined
def _list_differences(state: State, one: Pointer, other: Pointer, same: int, listed: Pointer) -> int:
    """The positions at which `one` differs from `other & same`: with `same` 0, those of its ones.

    Each round takes one bit from every word that has any left, so the CPU has few loop ends to guess.
    """
    size, length, left = 0, _length(state), as_words(state.vector_scratch[0])
    for start in range(0, length, 64):
        busy, again = _busy_words(one, other, same, start, length), 0
        for at in range(start, min(start + 64, length), _WORDS):
            store(left, at - start, load(one, at, _WORDS) ^ (load(other, at, _WORDS) & same))
        while busy:
            while busy:
                place = lowest_bit(busy)
                word, busy = left[place], without_lowest_bit(busy)
                listed[size], left[place] = 64 * (start + place) + lowest_bit(word), without_lowest_bit(word)
                size, again = size + 1, again | (without_lowest_bit(word) != 0) << place
            busy, again = again, 0
    return size


@inlined
def splice_strings(state: State, made: Pointer, first: Pointer, second: Pointer, start: int, stop: int) -> None:
    """The second parent's bits from `start` to `stop`, and the first's elsewhere."""
    for at in range(0, _length(state), _WORDS):
        ours = load(first, at, _WORDS)
        places = lane_numbers(ours) + at
        store(made, at, where((places >= start >> 6) & (places < stop >> 6), load(second, at, _WORDS), ours))
    for cut in (start, stop):  # the bits of its word that lie before a cut belong to the other side
        if cut & 63:
            made[cut >> 6] ^= (first[cut >> 6] ^ second[cut >> 6]) & ~(-1 << (cut & 63))


@inlined
def mix_strings(state: State, made: Pointer, first: Pointer, second: Pointer) -> None:
    """A coin for each bit. None is tossed for a word in which the parents agree."""
    length, rng = _length(state), state.rng
    for at in range(0, length, _WORDS):
        store(made, at, load(first, at, _WORDS))
    for start in range(0, length, 64):
        busy = _busy_words(first, second, -1, start, length)
        while busy:
            at = start + lowest_bit(busy)
            made[at] ^= (first[at] ^ second[at]) & random_word(rng)
            busy = without_lowest_bit(busy)


@inlined
def _set_at_random(state: State, string: Pointer, ones: Pointer, size: int) -> None:
    while size < state.k:
        bit = random_below(state.rng, state.n_columns)
        if not _is_set(string, bit):
            _flip(string, bit)
            ones[size], size = bit, size + 1


@inlined
def repair_strings(state: State, count: int, from_parents: int) -> None:
    rng, k = state.rng, state.k
    for child in range(count):
        (made, first, second), ones = strings_of(state, child), row(state.children, child)
        size = _list_differences(state, made, made, 0, ones)
        while size > k:
            drawn, size = random_below(rng, size), size - 1
            _flip(made, ones[drawn])
            ones[drawn] = ones[size]
        if size < k and from_parents:
            pool = state.pools[0]
            left = _list_differences(state, first, second, -1, pool)  # the child has all that they share
            while size < k:
                drawn, left = random_below(rng, left), left - 1
                bit, pool[drawn] = pool[drawn], pool[left]
                if not _is_set(made, bit):
                    _flip(made, bit)
                    ones[size], size = bit, size + 1
        _set_at_random(state, made, ones, size)


@inlined
def write_strings(state: State, count: int) -> None:
    """Make each child's string from the list of its ones."""
    for child in range(count):
        string = as_words(row(state.encoded_children, child))
        for at in range(_length(state)):
            string[at] = 0
        for i in range(state.k):
            _flip(string, row(state.children, child)[i])
