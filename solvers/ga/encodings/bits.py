"""The binary encoding as a real string of n bits, packed into 64-bit words (`storage=bits`).

Crossover and repair work on the strings in `state.encoded_children`. Repair also lists the positions of each child's
ones in `state.children`, from which its fitness is computed. Bit b of a string is bit `b & 63` of word `b >> 6`.
"""

from solvers.compiled.bits import lowest_bit, without_lowest_bit
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, as_words, row
from solvers.compiled.rng import random_below, random_word
from solvers.compiled.vectors import lane_bits, lane_numbers, load, store, to_bits, where
from solvers.ga.state import State, parents_of

_WORDS_PER_VECTOR = 8
_WORDS_PER_GROUP = 64  # so that one integer can hold a flag for each word of a group
_ALL_BITS = -1
_NO_BITS = 0


@inlined
def strings_of(state: State, child: int) -> tuple[Pointer, Pointer, Pointer]:
    """Return the bit strings of a child, its first parent and its second parent, as pointers to words."""
    first, second = parents_of(state, child)
    return as_words(row(state.encoded_children, child)), as_words(first), as_words(second)


@inlined
def splice_strings(state: State, string: Pointer, first: Pointer, second: Pointer, start: int, stop: int) -> None:
    """Fill `string` with the second parent's bits from `start` up to `stop`, and with the first parent's elsewhere."""
    for at in range(0, _word_count(state), _WORDS_PER_VECTOR):
        first_words = load(first, at, _WORDS_PER_VECTOR)
        word_indices = lane_numbers(first_words) + at
        from_second = (word_indices >= start >> 6) & (word_indices < stop >> 6)
        store(string, at, where(from_second, load(second, at, _WORDS_PER_VECTOR), first_words))
    # Whole words were copied, so in a word that is cut, the bits before the cut came from the wrong parent.
    for cut in (start, stop):
        if cut & 63:
            word = cut >> 6
            bits_before_cut = ~(_ALL_BITS << (cut & 63))
            string[word] ^= (first[word] ^ second[word]) & bits_before_cut


@inlined
def mix_strings(state: State, string: Pointer, first: Pointer, second: Pointer) -> None:
    """Fill `string` by uniform crossover. No random bits are drawn for a word in which the parents agree."""
    word_count = _word_count(state)
    for at in range(0, word_count, _WORDS_PER_VECTOR):
        store(string, at, load(first, at, _WORDS_PER_VECTOR))
    for group_start in range(0, word_count, _WORDS_PER_GROUP):
        pending = _flag_differing_words(first, second, _ALL_BITS, group_start, word_count)
        while pending:
            word = group_start + lowest_bit(pending)
            string[word] ^= (first[word] ^ second[word]) & random_word(state.rng)
            pending = without_lowest_bit(pending)


@inlined
def repair_strings(state: State, count: int, from_parents: int) -> None:
    """Clear or set random bits until each child's string has k ones, and list their positions in `state.children`.

    With `from_parents` the repair is conservative, and sets only bits that a parent has.
    """
    for child in range(count):
        string, first, second = strings_of(state, child)
        ones = row(state.children, child)
        size = _list_differences(state, string, string, _NO_BITS, ones)
        while size > state.k:
            drawn = random_below(state.rng, size)
            size -= 1
            _flip(string, ones[drawn])
            ones[drawn] = ones[size]
        if size < state.k and from_parents:
            # The child already has every bit that both parents have, so only their differences are candidates.
            pool = state.pools[0]
            pool_size = _list_differences(state, first, second, _ALL_BITS, pool)
            while size < state.k:
                drawn = random_below(state.rng, pool_size)
                pool_size -= 1
                bit = pool[drawn]
                pool[drawn] = pool[pool_size]
                if not _is_set(string, bit):
                    _flip(string, bit)
                    ones[size] = bit
                    size += 1
        _set_random_bits(state, string, ones, size)


@inlined
def write_strings(state: State, count: int) -> None:
    """Make each child's bit string from its list of columns."""
    for child in range(count):
        string = as_words(row(state.encoded_children, child))
        for word in range(_word_count(state)):
            string[word] = 0
        for i in range(state.k):
            _flip(string, row(state.children, child)[i])


@inlined
def _word_count(state: State) -> int:
    """Return the length of a string in words. `state.row_length` counts in items of the genes' type."""
    bits_per_item = lane_bits(load(state.best_genes, 0, 1))
    return state.row_length * bits_per_item // 64


@inlined
def _flip(string: Pointer, bit: int) -> None:
    """Invert the bit at position `bit` of a string that is packed into 64-bit words."""
    string[bit >> 6] ^= 1 << (bit & 63)


@inlined
def _is_set(string: Pointer, bit: int) -> bool:
    """Return whether the bit at position `bit` is 1 in a string that is packed into 64-bit words."""
    return (string[bit >> 6] >> (bit & 63)) & 1 != 0


@inlined
def _set_random_bits(state: State, string: Pointer, ones: Pointer, size: int) -> None:
    """Set random bits of a string with `size` ones until it has k, and append their positions to `ones`."""
    while size < state.k:
        bit = random_below(state.rng, state.n_columns)
        if not _is_set(string, bit):
            _flip(string, bit)
            ones[size] = bit
            size += 1


@inlined
def _flag_differing_words(string: Pointer, other: Pointer, other_mask: int, group_start: int, word_count: int) -> int:
    """Return an integer whose bit i says whether `string` and `other & other_mask` differ in word `group_start + i`."""
    flags = 0
    for at in range(group_start, min(group_start + _WORDS_PER_GROUP, word_count), _WORDS_PER_VECTOR):
        differs = load(string, at, _WORDS_PER_VECTOR) != (load(other, at, _WORDS_PER_VECTOR) & other_mask)
        flags |= to_bits(differs) << (at - group_start)
    return flags


@inlined
def _list_differences(state: State, string: Pointer, other: Pointer, other_mask: int, positions: Pointer) -> int:
    """Write the positions at which `string` differs from `other & other_mask` to `positions`, and return their number.

    With the mask `_NO_BITS`, these are the positions of the ones of `string`. They are not in order: each round takes
    one bit from every word that has any left, so that the CPU has few loop ends to predict.
    """
    size = 0
    word_count = _word_count(state)
    unlisted = as_words(state.vector_scratch[0])  # for each word of the group, the differences still to be listed
    for group_start in range(0, word_count, _WORDS_PER_GROUP):
        this_round = _flag_differing_words(string, other, other_mask, group_start, word_count)
        next_round = 0
        for at in range(group_start, min(group_start + _WORDS_PER_GROUP, word_count), _WORDS_PER_VECTOR):
            differences = load(string, at, _WORDS_PER_VECTOR) ^ (load(other, at, _WORDS_PER_VECTOR) & other_mask)
            store(unlisted, at - group_start, differences)
        while this_round:
            while this_round:
                word = lowest_bit(this_round)
                bits = unlisted[word]
                this_round = without_lowest_bit(this_round)
                position = 64 * (group_start + word) + lowest_bit(bits)
                remaining_bits = without_lowest_bit(bits)
                positions[size] = position
                unlisted[word] = remaining_bits
                size += 1
                next_round |= (remaining_bits != 0) << word
            this_round = next_round
            next_round = 0
    return size
