"""An evaluator that remembers the fitness of the subsets that it has seen, for objectives that are costly.

A subset is known by a hash of 128 bits, to which the order of its columns does not matter. So the memory needed does
not depend on k. The entries are chained in buckets, and a full cache is emptied.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.compiled.atomics import exchange_atomically
from solvers.compiled.bits import wide_product
from solvers.compiled.calls import call_on_columns
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer
from solvers.problems.evaluator import Evaluator, compiled_evaluator

CAPACITY = 2**20  # subsets, which take 32 MB in all
_LOCK, _USED = range(2)  # the words of `Cache.status`
_NO_ENTRY = 0  # entries are numbered from 1

# Odd numbers with well-mixed bits
_FIRST_MULTIPLIER = 0x2545F4914F6CDD1D
_SECOND_MULTIPLIER = 0x5851F42D4C957F2D
_SCRAMBLE = 0x369DEA0F31A53F85


class Cache(NamedTuple):
    """The arrays of a cache, and the evaluator whose results they hold."""

    evaluator: int
    evaluator_frame: int
    capacity: int
    status: np.ndarray
    buckets: np.ndarray  # the latest entry of each bucket
    # These have an item for each entry.
    previous_entries: np.ndarray
    first_hashes: np.ndarray
    second_hashes: np.ndarray
    fitness: np.ndarray


def with_cache(evaluator: Evaluator, capacity: int = CAPACITY) -> Evaluator:
    """Return an evaluator that calls this one only for subsets that it does not remember."""
    cache = Cache(
        evaluator.address,
        evaluator.frame,
        capacity,
        status=np.zeros(2, np.int64),
        buckets=np.zeros(capacity, np.int32),
        previous_entries=np.empty(capacity + 1, np.int32),
        first_hashes=np.empty(capacity + 1, np.uint64),
        second_hashes=np.empty(capacity + 1, np.uint64),
        fitness=np.empty(capacity + 1),
    )
    cached = compiled_evaluator(cached_fitness, cache)
    return replace(evaluator, address=cached.address, frame=cached.frame, keep_alive=(evaluator, cached))


@inlined
def cached_fitness(cache: Cache, columns: Pointer, size: int) -> float:
    """Return the fitness of the columns from the cache, or else compute and remember it. A failure is not kept."""
    first_hash = _hash_of(columns, size, _FIRST_MULTIPLIER)
    second_hash = _hash_of(columns, size, _SECOND_MULTIPLIER)
    bucket, _ = wide_product(np.int64(first_hash), cache.capacity)

    fitness = np.nan
    if _try_to_lock(cache):
        entry = cache.buckets[bucket]
        while entry != _NO_ENTRY and np.isnan(fitness):
            if cache.first_hashes[entry] == first_hash and cache.second_hashes[entry] == second_hash:
                fitness = cache.fitness[entry]
            entry = cache.previous_entries[entry]
        exchange_atomically(cache.status, _LOCK, 0)
    if not np.isnan(fitness):
        return fitness

    fitness = call_on_columns(cache.evaluator, columns, size, cache.evaluator_frame)
    if not np.isnan(fitness) and _try_to_lock(cache):
        entry = _new_entry(cache, bucket)
        cache.first_hashes[entry] = first_hash
        cache.second_hashes[entry] = second_hash
        cache.fitness[entry] = fitness
        exchange_atomically(cache.status, _LOCK, 0)
    return fitness


@inlined
def _try_to_lock(cache: Cache) -> bool:
    """Take the cache's lock and return True, unless another thread has it. The caller then does without the cache."""
    return exchange_atomically(cache.status, _LOCK, 1) == 0


@inlined
def _new_entry(cache: Cache, bucket: int) -> int:
    """Add an entry to a bucket and return its number. If the cache is full, all other entries are dropped first."""
    if cache.status[_USED] == cache.capacity:
        for other_bucket in range(cache.capacity):
            cache.buckets[other_bucket] = _NO_ENTRY
        cache.status[_USED] = 0
    cache.status[_USED] += 1
    entry = cache.status[_USED]
    cache.previous_entries[entry] = cache.buckets[bucket]
    cache.buckets[bucket] = entry
    return entry


@inlined
def _hash_of(columns: Pointer, size: int, multiplier: int) -> np.uint64:
    """Return the sum of a scrambled word for each column. Each multiplier gives an unrelated hash."""
    total = np.uint64(0)
    for position in range(size):
        high, low = wide_product(columns[position] ^ _SCRAMBLE, multiplier)
        high, low = wide_product(high ^ low, high ^ low ^ multiplier)
        total += np.uint64(high ^ low)
    return total
