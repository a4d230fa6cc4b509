"""Sorting many short rows at once with sorting networks, which have no branch to mispredict.

Sixteen rows are transposed so that each has a lane of its own. A comparison in all of them is then one
vector minimum and one maximum. A tile is sixteen such vectors, and a network on a tile runs in registers.
"""

from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, Rows, offset, row
from solvers.compiled.vectors import VectorType, call_llvm, load, maximum, minimum, shuffle, store

TILE = 16
_WORD = ir.IntType(64)
Comparators = Iterator[tuple[int, int]]


def batcher_network(size: int = TILE) -> Comparators:
    """Batcher's odd-even merge sort."""

    def merge(wires: range) -> Comparators:
        if len(wires) == 2:
            yield wires[0], wires[1]
            return
        yield from merge(wires[::2])
        yield from merge(wires[1::2])
        yield from zip(wires[1:-1:2], wires[2::2], strict=True)

    def sort(wires: range) -> Comparators:
        if len(wires) > 1:
            yield from sort(wires[: len(wires) // 2])
            yield from sort(wires[len(wires) // 2 :])
            yield from merge(wires)

    return sort(range(size))


def bitonic_network(size: int = TILE) -> Comparators:
    """Sorts a sequence that first rises and then falls, or a rotation of one."""
    if size > 1:
        yield from ((i, i + size // 2) for i in range(size // 2))
        for start in (0, size // 2):
            yield from ((i + start, j + start) for i, j in bitonic_network(size // 2))


def _compared(network: Callable[[], Comparators]) -> Callable[[Any, list[Any]], list[Any]]:
    def apply(builder: Any, tile: list[Any]) -> list[Any]:
        for i, j in network():
            pair = [tile[i], tile[j]]
            tile[i], tile[j] = (call_llvm(builder, name, pair[0].type, pair) for name in ("umin", "umax"))
        return tile

    return apply


def _transposed(builder: Any, tile: list[Any]) -> list[Any]:
    """Three rounds of interleaving inside half vectors, then a swap of halves: what CPUs have instructions for."""
    half = TILE // 2
    for _ in range(3):
        tile = [
            shuffle(
                builder,
                tile[group + i],
                tile[group + i + half // 2],
                (
                    side + part + lane + source
                    for side in (0, half)
                    for lane in range(half // 2)
                    for source in (0, TILE)
                ),
            )
            for group in (0, half)
            for i in range(half // 2)
            for part in (0, half // 2)
        ]
    return [
        shuffle(
            builder, tile[i], tile[i + half], (side + source + lane for source in (0, TILE) for lane in range(half))
        )
        for side in (0, half)
        for i in range(half)
    ]


def _tile_operation(transform: Callable[[Any, list[Any]], list[Any]]) -> Any:
    """An operation that reads a tile, transforms it and writes it.

    Each side is a pointer to sixteen vectors in a row, or else is a pointer, a stride and sixteen row numbers.
    """

    @intrinsic
    def operation(typer: Any, source: Any, target: Any) -> Any:
        vector = VectorType((source[0] if isinstance(source, types.BaseTuple) else source).dtype, TILE).ir

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            def addresses(kind: Any, side: Any) -> list[Any]:
                if not isinstance(kind, types.BaseTuple):
                    return [
                        builder.bitcast(builder.gep(side, [_WORD(i * TILE)]), vector.as_pointer()) for i in range(TILE)
                    ]
                start, stride, rows = (builder.extract_value(side, i) for i in range(3))
                numbers = (builder.zext(builder.load(builder.gep(rows, [_WORD(i)])), _WORD) for i in range(TILE))
                places = (builder.gep(start, [builder.mul(number, stride)]) for number in numbers)
                return [builder.bitcast(place, vector.as_pointer()) for place in places]

            tile = [builder.load(address, align=1, typ=vector) for address in addresses(source, args[0])]
            for value, address in zip(transform(builder, tile), addresses(target, args[1]), strict=True):
                builder.store(value, address, align=1)

        return types.void(source, target), generate

    return operation


_transpose_tile = _tile_operation(_transposed)
_sort_tile = _tile_operation(_compared(batcher_network))
_sort_bitonic_tile = _tile_operation(_compared(bitonic_network))


@inlined
def _exchange_tiles(left: Pointer, right: Pointer, mirrored: bool) -> None:
    for i in range(TILE):
        j = TILE - 1 - i if mirrored else i
        first, second = load(left, i * TILE, TILE), load(right, j * TILE, TILE)
        store(left, i * TILE, minimum(first, second))
        store(right, j * TILE, maximum(first, second))


@inlined
def _merge_tiles(lanes: Rows, size: int) -> None:
    """A bitonic merge of sorted tiles. Tiles past the end count as infinite, so they never move."""
    run = TILE
    while run < size:
        distance = run
        while distance >= TILE:
            for left in range(0, size, TILE):
                right = left ^ (2 * run - TILE if distance == run else distance)
                if left < right < size:
                    _exchange_tiles(row(lanes, left), row(lanes, right), distance == run)
            distance //= 2
        for at in range(0, size, TILE):
            if at & -2 * run < size - run:  # else its run had none to merge with
                _sort_bitonic_tile(row(lanes, at), row(lanes, at))
        run *= 2


@inlined
def sort_rows(matrix: Rows, rows: Pointer, count: int, size: int, lanes: Rows) -> None:
    """Sort the first `size` items of some rows, and pad them to whole tiles with the type's largest value.

    `rows` lists their numbers, and has room for a tile more. `lanes` is scratch, with TILE items for each to sort.
    """
    for spare in range(count, count + TILE if count else 0):
        rows[spare] = rows[0]
    for first in range(0, count, TILE):
        for at in range(0, size, TILE):
            tile = row(lanes, at)
            _transpose_tile((offset(matrix[0], at), matrix[1], offset(rows, first)), tile)
            for padding in range(size - at, TILE):
                store(tile, padding * TILE, load(tile, 0, TILE) | -1)
            _sort_tile(tile, tile)
        _merge_tiles(lanes, size)
        for at in range(0, size, TILE):
            _transpose_tile(row(lanes, at), (offset(matrix[0], at), matrix[1], offset(rows, first)))
