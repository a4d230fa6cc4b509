"""The GA's greedy routines for p-median, which bring a child to k sites by opening or closing one at a time."""

from solvers.compiled.heap import heapify, remove_top, sift_down
from solvers.compiled.jit import inlined
from solvers.compiled.memory import row, set_taken
from solvers.compiled.rng import random_argmin, write_random_permutation
from solvers.problems.base import Workspace
from solvers.problems.median.assignment import Memory, assign_clients, close_site, gain_of_opening, open_site
from solvers.problems.median.deadline import is_out_of_time

_UNKNOWN_GAIN = 2**62  # higher than any real gain


@inlined
def fill(state: Workspace, memory: Memory, child: int) -> None:
    """Add to a child the site that lowers the total cost the most, until it has k sites. Ties are broken at random.

    A site's gain can only fall as others open. So the closed sites wait in a heap by their last known gains, and only
    the gain of the top one is computed again (Minoux's lazy greedy). Once time is up, any sites make up the number.
    """
    sites = row(state.children, child)
    size = int(state.child_sizes[child])
    assign_clients(memory, sites, size)
    heap_size = _build_heap(state, memory, child)
    step = 0
    while size < state.k and not is_out_of_time(state, step):
        step += 1
        site = memory.heap[0]
        memory.gains[site] = gain_of_opening(memory, site)
        sift_down(memory.heap, heap_size, memory.gains, memory.tie_ranks, 0)
        if memory.heap[0] == site:
            open_site(memory, sites, size, site)
            size += 1
            heap_size = remove_top(memory.heap, heap_size, memory.gains, memory.tie_ranks)
    for position in range(size, state.k):
        sites[position] = memory.heap[position - size]


@inlined
def drop(state: Workspace, memory: Memory, child: int) -> None:
    """Remove from a child the site whose loss is smallest, until it has k sites. Ties are broken at random.

    Once time is up, the child just keeps its first k sites.
    """
    sites = row(state.children, child)
    size = int(state.child_sizes[child])
    assign_clients(memory, sites, size)
    while size > state.k and not is_out_of_time(state, size):
        close_site(memory, sites, size, random_argmin(state.rng, memory.losses, size))
        size -= 1


@inlined
def _build_heap(state: Workspace, memory: Memory, child: int) -> int:
    """Put the sites that a child lacks into the heap with their gains, and return how many they are."""
    sites = row(state.children, child)
    write_random_permutation(state.rng, memory.tie_ranks, state.n_columns)
    set_taken(state.taken, sites, state.child_sizes[child], 1)
    heap_size = 0
    has_time = True
    for site in range(state.n_columns):
        if not state.taken[site]:
            has_time = has_time and not is_out_of_time(state, heap_size)
            memory.gains[site] = gain_of_opening(memory, site) if has_time else _UNKNOWN_GAIN
            memory.heap[heap_size] = site
            heap_size += 1
    set_taken(state.taken, sites, state.child_sizes[child], 0)
    heapify(memory.heap, heap_size, memory.gains, memory.tie_ranks)
    return heap_size
