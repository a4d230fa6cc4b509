"""Each low-level trick against a slow obvious version."""

import itertools
from collections import Counter

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from solvers.compiled import bits, heap, rng, sorting, vectors
from solvers.compiled.compaction import append_where
from solvers.compiled.memory import aligned_zeros, pointer, round_up
from solvers.ga import replacement, state
from solvers.ga.crossover import cuts
from solvers.ga.encodings import lists
from solvers.ga.repair import random_draws

GENE_TYPES = pytest.mark.parametrize("dtype", [np.uint16, np.uint32])


def test_the_sorting_network_sorts_every_row_of_zeros_and_ones():
    wires = (np.arange(2**16)[None] >> np.arange(16)[:, None]) & 1
    for i, j in sorting.batcher_network():
        wires[i], wires[j] = np.minimum(wires[i], wires[j]), np.maximum(wires[i], wires[j])
    assert (np.diff(wires, axis=0) >= 0).all()


@numba.njit
def sort_rows(matrix, count, size, lanes):
    rows = np.arange(count + 16)[::-1].astype(np.uint32) - np.uint32(16)
    sorting.sort_rows((pointer(matrix), matrix.shape[1]), pointer(rows), count, size, (pointer(lanes), 16))


@GENE_TYPES
def test_rows_of_any_length_are_sorted_and_padded(dtype):
    for size in [*range(1, 135), 255, 257, 400, 1030]:
        width = round_up(size, 16)
        matrix = np.random.default_rng(size).integers(0, np.iinfo(dtype).max, (32, width + 16), dtype)
        expected = matrix.copy()
        expected[:20, :size], expected[:20, size:width] = np.sort(matrix[:20, :size]), np.iinfo(dtype).max
        sort_rows(matrix, 20, size, aligned_zeros((width, 16), dtype))
        assert (matrix == expected).all(), size


@numba.njit
def appended(target, size, values, mask):
    return append_where(pointer(target), size, vectors.load(pointer(values), 0, 16), vectors.to_mask(mask, 16))


@GENE_TYPES
def test_append_where_keeps_the_chosen_lanes_in_order(dtype):
    values = np.arange(1000, 1016).astype(dtype)
    for mask in [*range(0, 2**16, 37), 2**16 - 1]:
        target = np.zeros(19, dtype)
        size = appended(target, 3, values, mask)
        assert target[:size].tolist() == [0, 0, 0, *(values[i] for i in range(16) if mask >> i & 1)]


@numba.njit
def word_facts(first, second):
    return bits.lowest_bit(first), bits.wide_product(first, second)


@given(st.integers(1, 2**63 - 1), st.integers(-(2**63), 2**63 - 1))
def test_word_operations_match_pythons_integers(first, second):
    lowest, (high, low) = word_facts(first, second)
    assert 1 << lowest == first & -first
    assert (high % 2**64, low % 2**64) == divmod(first * (second % 2**64), 2**64)


@numba.njit
def shuffled(seed_state, size):
    items = np.arange(size)
    rng.write_random_permutation(pointer(seed_state), pointer(items), size)
    return items


@pytest.mark.parametrize("size", [2, 3, 4, 5])
def test_every_shuffle_is_as_likely(size):
    seed_state = rng.seeded_state(size)
    counts = Counter(tuple(shuffled(seed_state, size)) for _ in range(20_000))
    assert stats.chisquare([counts[order] for order in itertools.permutations(range(size))]).pvalue > 1e-3


@numba.njit
def sampled(seed_state, size, count):
    items = np.arange(size)
    rng.shuffle_prefix(pointer(seed_state), pointer(items), size, count)
    return items


def test_every_ordered_sample_is_as_likely_and_no_item_is_lost():
    seed_state = rng.seeded_state(1)
    results = [sampled(seed_state, 5, 2).tolist() for _ in range(20_000)]
    assert all(sorted(items) == [0, 1, 2, 3, 4] for items in results)
    counts = Counter(tuple(items[:2]) for items in results)
    assert stats.chisquare([counts[pair] for pair in itertools.permutations(range(5), 2)]).pvalue > 1e-3


@numba.njit
def taken_from_heap(gains, tie_ranks):
    columns, taken = np.arange(len(gains)), np.arange(len(gains))
    size = len(gains)
    heap.heapify(columns, size, gains, tie_ranks)
    for position in range(len(gains)):
        taken[position] = columns[0]
        size = heap.remove_top(columns, size, gains, tie_ranks)
    return taken


@given(st.lists(st.integers(0, 5), min_size=1, max_size=30), st.data())
def test_a_heap_gives_the_columns_by_falling_gain_and_then_by_rank_or_index(gains, data):
    columns = range(len(gains))
    ranks = data.draw(st.permutations(columns))
    by_rank = sorted(columns, key=lambda column: (-gains[column], ranks[column]))
    assert taken_from_heap(np.array(gains), np.array(ranks)).tolist() == by_rank
    assert taken_from_heap(np.array(gains), None).tolist() == sorted(columns, key=lambda column: -gains[column])


@numba.njit
def tossed(seed_state, loci, times):
    loci = vectors.load(pointer(loci), 0, 16)
    return np.array(
        [vectors.to_bits(cuts.toss_coins(loci, rng.random_word(pointer(seed_state)))) for _ in range(times)]
    )


@pytest.mark.parametrize("spacing", [1, 2, 256, 4096, 613])
def test_sixteen_coins_are_fair_and_jointly_independent(spacing):
    patterns = tossed(rng.seeded_state(1), (np.arange(16) * spacing).astype(np.uint16), 2_000_000)
    assert stats.chisquare(np.bincount(patterns, minlength=2**16)).pvalue > 1e-4


@numba.njit
def nth_smallest(values, n):
    return replacement.nth_smallest(pointer(values), len(values), n)


@given(st.lists(st.integers(0, 5) | st.integers(0, 2**50), min_size=1, max_size=70), st.data())
def test_selection_by_counting_finds_what_sorting_does(values, data):
    n = data.draw(st.integers(1, len(values)))
    cutoff = sorted(values)[n - 1]
    assert nth_smallest(np.array(values), n) == (cutoff, sum(value < cutoff for value in values))


def padded(genes):
    return np.array([*genes, *[2**16 - 1] * (128 - len(genes))], np.uint16)


@numba.njit
def row_facts(genes, other, k):
    found, same = (
        random_draws.contains(pointer(genes), k, other[0]),
        state.same_genes(pointer(genes), pointer(other), k),
    )
    return not lists.is_strictly_increasing(pointer(genes), k), found, same, lists.deduplicate_sorted(pointer(genes), k)


@given(st.lists(st.integers(0, 60), min_size=1, max_size=50), st.data())
def test_searches_in_a_row_match_pythons_lists(genes, data):
    genes = sorted(genes)
    other = list(genes)
    other[data.draw(st.integers(0, len(genes) - 1))] = data.draw(st.integers(0, 60))
    row = padded(genes)
    repeats, found, same, unique = row_facts(row, padded(other), len(genes))
    assert repeats == (len(set(genes)) < len(genes))
    assert (found, same) == (other[0] in genes, other == genes)
    assert row[:unique].tolist() == sorted(set(genes))
