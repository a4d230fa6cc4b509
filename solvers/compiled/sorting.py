"""Sorts many short rows at once with sorting networks, which have no branch for the CPU to mispredict.

Sixteen rows are transposed so that each has a lane of its own. One comparison in all sixteen rows is then a vector
minimum and a vector maximum. A *tile* is sixteen such vectors, so it holds sixteen items of each row, and a network on
one tile runs in registers. Longer rows are sorted tile by tile and then merged. Kernels need only `sort_rows`.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, Rows, offset, row
from solvers.compiled.vectors import VectorType, call_llvm, load, maximum, minimum, pick_lanes, store

TILE = 16  # the lanes in a vector, and the vectors in a tile
_HALF = TILE // 2
_QUARTER = TILE // 4
_WORD = ir.IntType(64)
Comparators = Iterator[tuple[int, int]]  # each pair (i, j) moves the smaller of two items to i, and the larger to j


def batcher_network(size: int = TILE) -> Comparators:
    """Return the comparators of Batcher's odd-even merge sort for `size` items, which must be a power of two."""

    def merge(wires: range) -> Comparators:
        """Yield the comparators that merge the two sorted halves of the positions `wires`."""
        if len(wires) == 2:
            yield wires[0], wires[1]
            return
        yield from merge(wires[::2])
        yield from merge(wires[1::2])
        yield from zip(wires[1:-1:2], wires[2::2], strict=True)

    def sort(wires: range) -> Comparators:
        """Yield the comparators that sort the positions `wires`, by sorting each half and merging the halves."""
        if len(wires) > 1:
            middle = len(wires) // 2
            yield from sort(wires[:middle])
            yield from sort(wires[middle:])
            yield from merge(wires)

    return sort(range(size))


def bitonic_network(size: int = TILE) -> Comparators:
    """Yield the comparators that sort a bitonic sequence: one that rises and then falls, or a rotation of that."""
    if size <= 1:
        return
    half = size // 2
    for i in range(half):
        yield i, i + half
    for start in (0, half):
        for i, j in bitonic_network(half):
            yield start + i, start + j


def _emit_network(network: Callable[[], Comparators], builder: Any, tile: list[Any]) -> list[Any]:
    """Emit a sorting network on a tile's vectors of unsigned integers, and return the resulting vectors."""
    for i, j in network():
        pair = [tile[i], tile[j]]
        tile[i] = call_llvm(builder, "umin", pair[0].type, pair)
        tile[j] = call_llvm(builder, "umax", pair[0].type, pair)
    return tile


def _emit_transpose(builder: Any, tile: list[Any]) -> list[Any]:
    """Emit the transposition of a tile, and return the resulting vectors.

    It takes three rounds of interleaving inside half vectors and one swap of halves, as CPUs have these instructions.
    """
    for _ in range(3):
        tile = _emit_interleaving(builder, tile)
    transposed = []
    for half_start in (0, _HALF):
        half_of_first = range(half_start, half_start + _HALF)
        half_of_second = range(TILE + half_start, TILE + half_start + _HALF)
        for i in range(_HALF):
            transposed.append(pick_lanes(builder, tile[i], tile[i + _HALF], [*half_of_first, *half_of_second]))
    return transposed


def _emit_interleaving(builder: Any, tile: list[Any]) -> list[Any]:
    """Emit one round of a transposition, which interleaves each vector with the one a quarter of a tile later."""
    interleaved = []
    for group_start in (0, _HALF):
        for i in range(group_start, group_start + _QUARTER):
            for quarter_start in (0, _QUARTER):
                interleaved.append(pick_lanes(builder, tile[i], tile[i + _QUARTER], _alternating_lanes(quarter_start)))
    return interleaved


def _alternating_lanes(quarter_start: int) -> Iterator[int]:
    """Yield lanes of two vectors in turn. In each half, these are the four lanes from `quarter_start` on."""
    for half_start in (0, _HALF):
        first_lane = half_start + quarter_start
        for lane in range(first_lane, first_lane + _QUARTER):
            yield lane
            yield TILE + lane


def _emit_vector_addresses(builder: Any, location: Any, location_type: Any, vector_type: Any) -> list[Any]:
    """Emit the addresses of a tile's sixteen vectors. `_tile_operation` describes the two forms of `location`."""
    is_scattered = isinstance(location_type, types.BaseTuple)
    if is_scattered:
        start, row_length, row_numbers = (builder.extract_value(location, i) for i in range(3))
    else:
        start = location
    addresses = []
    for i in range(TILE):
        if is_scattered:
            row_number = builder.zext(builder.load(builder.gep(row_numbers, [_WORD(i)])), _WORD)
            first_item = builder.mul(row_number, row_length)
        else:
            first_item = _WORD(i * TILE)
        addresses.append(builder.bitcast(builder.gep(start, [first_item]), vector_type.as_pointer()))
    return addresses


def _tile_operation(emit_transform: Callable[[Any, list[Any]], list[Any]]) -> Any:
    """Return an intrinsic `operation(source, target)` that loads a tile, transforms it, and stores the result.

    The source and the target each take one of two forms. A pointer stands for sixteen consecutive vectors. A tuple
    (pointer into a matrix, length of a row, pointer to sixteen row numbers) stands for one vector in each such row.
    """

    @intrinsic
    def operation(typing_context: Any, source: Any, target: Any) -> Any:
        """Load a tile from `source` in compiled code, transform it, and store the result in `target`."""
        pointer_type = source[0] if isinstance(source, types.BaseTuple) else source
        vector_type = VectorType(pointer_type.dtype, TILE).llvm_type

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            """Emit LLVM code that loads a tile's vectors, applies `emit_transform`, and stores the results."""
            source_addresses = _emit_vector_addresses(builder, args[0], source, vector_type)
            tile = [builder.load(address, align=1, typ=vector_type) for address in source_addresses]
            transformed = emit_transform(builder, tile)
            target_addresses = _emit_vector_addresses(builder, args[1], target, vector_type)
            for vector, address in zip(transformed, target_addresses, strict=True):
                builder.store(vector, address, align=1)

        return types.void(source, target), generate

    return operation


_transpose_tile = _tile_operation(_emit_transpose)
_sort_tile = _tile_operation(partial(_emit_network, batcher_network))
_sort_bitonic_tile = _tile_operation(partial(_emit_network, bitonic_network))


@inlined
def _compare_tiles(left: Pointer, right: Pointer, mirrored: bool) -> None:
    """Pair up the vectors of two tiles, and move each pair's minimum to `left` and its maximum to `right`.

    If `mirrored`, the vectors of `right` are taken in reverse order.
    """
    for i in range(TILE):
        j = TILE - 1 - i if mirrored else i
        first = load(left, i * TILE, TILE)
        second = load(right, j * TILE, TILE)
        store(left, i * TILE, minimum(first, second))
        store(right, j * TILE, maximum(first, second))


@inlined
def _merge_tiles(transposed: Rows, size: int) -> None:
    """Merge sorted tiles, so that each lane is sorted over its `size` items.

    This is a bitonic merge, which doubles the length of the sorted runs in each round. Tiles past the end count as
    infinite, so they never move.
    """
    run_length = TILE
    while run_length < size:
        distance = run_length
        while distance >= TILE:
            for left in range(0, size, TILE):
                # The first pass of a round compares a run with the mirror image of the next run.
                right = left ^ (2 * run_length - TILE if distance == run_length else distance)
                if left < right < size:
                    _compare_tiles(row(transposed, left), row(transposed, right), distance == run_length)
            distance //= 2
        for tile_start in range(0, size, TILE):
            merged_run_start = tile_start & -2 * run_length
            if merged_run_start < size - run_length:  # otherwise this run had no neighbour to merge with
                _sort_bitonic_tile(row(transposed, tile_start), row(transposed, tile_start))
        run_length *= 2


@inlined
def sort_rows(matrix: Rows, row_numbers: Pointer, count: int, size: int, transposed: Rows) -> None:
    """Sort the first `size` items in `count` rows of a matrix of unsigned integers, in place.

    Each of these rows is then padded to a multiple of TILE items with the largest value of its type. `row_numbers`
    says which rows to sort, and needs room for TILE more numbers, which are overwritten. `transposed` is scratch
    space: a matrix with TILE columns, and with a row for each item of a padded row.
    """
    start, row_length = matrix
    # Rows are sorted TILE at a time, so the last group is filled up with repeats of the first row.
    for spare in range(count, count + TILE if count else 0):
        row_numbers[spare] = row_numbers[0]
    for group_start in range(0, count, TILE):
        for tile_start in range(0, size, TILE):
            tile = row(transposed, tile_start)
            _transpose_tile((offset(start, tile_start), row_length, offset(row_numbers, group_start)), tile)
            for padding in range(size - tile_start, TILE):
                largest_values = load(tile, 0, TILE) | -1
                store(tile, padding * TILE, largest_values)
            _sort_tile(tile, tile)
        _merge_tiles(transposed, size)
        for tile_start in range(0, size, TILE):
            tile = row(transposed, tile_start)
            _transpose_tile(tile, (offset(start, tile_start), row_length, offset(row_numbers, group_start)))
