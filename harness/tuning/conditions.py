"""Conditions on settings, such as `solver.method == 'anneal' and mutation > 0`.

A condition uses a small part of Python's syntax. Python's parser reads it, and this module evaluates the syntax tree,
so the text is never executed as code.
"""

import ast
import operator
from collections.abc import Callable, Iterator
from typing import Any

from solvers.errors import InputError

# Stands for the value of a key that has none, or that does not apply. None cannot, since null is a valid setting.
NO_VALUE: Any = ...

ValueLookup = Callable[[str], Any]  # returns the value of a key, or NO_VALUE

_MAX_LENGTH = 1000  # characters
_LITERALS = {"true": True, "false": False, "null": None}
_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_EQUALITY_TESTS = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}
_ORDER_TESTS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_LIST_NODES = ast.List, ast.Tuple, ast.Set
_LOGIC_NODES = ast.BoolOp, ast.And, ast.Or, ast.UnaryOp, ast.Not
_ARITHMETIC_NODES = ast.BinOp, ast.USub, *_ARITHMETIC
_ALWAYS_ALLOWED = ast.Name, ast.Load, *_LIST_NODES, *_LOGIC_NODES, *_ARITHMETIC_NODES, *_EQUALITY_TESTS, *_ORDER_TESTS


class Condition:
    """A parsed condition from `tune.conditions` or `tune.forbidden`.

    `text` is what the user wrote, and `keys` are the config keys that it mentions. A comparison with a key that does
    not apply is false.
    """

    def __init__(self, text: Any) -> None:
        """Parse the condition. Raise InputError if it is malformed or uses syntax that is not allowed."""
        tree = _parse(text)
        if tree is None or not all(_is_allowed(node) for node in ast.walk(tree)):
            raise InputError(
                f"Cannot read the condition {text!r:.200}. Write it with keys, numbers, 'text', [lists], "
                "== != < <= > >= in, + - * /, and, or, not."
            )
        self.text = text
        self.keys = set(_keys_in(tree))
        self._tree = tree

    def compared_strings(self) -> Iterator[tuple[str, str]]:
        """Yield (key, string) for each string that a key is compared to, so that a misspelt choice can be found."""
        for comparison in ast.walk(self._tree):
            if not isinstance(comparison, ast.Compare):
                continue
            keys = set(_keys_in(comparison))
            if len(keys) != 1:
                continue
            [key] = keys
            for node in ast.walk(comparison):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    yield key, node.value

    def holds(self, lookup: ValueLookup) -> bool:
        """Return whether the condition is true when each key has the value that `lookup` returns for it."""
        try:
            return _is_true(_evaluate(self._tree, lookup))
        except (TypeError, ArithmeticError, RecursionError) as error:
            values = ", ".join(f"{key}={lookup(key)}" for key in sorted(self.keys))
            raise InputError(f"The condition {self.text!r} fails for {values} ({error}). Rewrite it.") from error


def _parse(text: Any) -> ast.expr | None:
    """Return the syntax tree of a Python expression, or None if `text` is too long or is not an expression."""
    if not isinstance(text, str) or len(text) > _MAX_LENGTH:
        return None
    try:
        return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _is_allowed(node: ast.AST) -> bool:
    """Return whether a condition may contain this node of a syntax tree. Its children are checked separately."""
    if isinstance(node, ast.Attribute):  # only as a part of a dotted key
        return isinstance(node.value, ast.Name | ast.Attribute)
    if isinstance(node, ast.Compare):  # `in` needs a list on its right, and no other comparison takes one
        comparisons = zip(node.ops, node.comparators, strict=True)
        return all(
            isinstance(right, _LIST_NODES) == isinstance(test, ast.In | ast.NotIn) for test, right in comparisons
        )
    if isinstance(node, ast.Constant):
        return node.value is not NO_VALUE
    return isinstance(node, _ALWAYS_ALLOWED)


def _keys_in(node: ast.AST) -> Iterator[str]:
    """Yield the config keys that a syntax tree mentions, such as `selection.size`."""
    if isinstance(node, ast.Name | ast.Attribute):
        name = ast.unparse(node)
        if name not in _LITERALS:
            yield name
    else:
        for child in ast.iter_child_nodes(node):
            yield from _keys_in(child)


def _is_true(value: Any) -> bool:
    """Return the truth of the value, where `NO_VALUE`, the value of a key that does not apply, counts as false."""
    return value is not NO_VALUE and bool(value)


def _evaluate(node: Any, lookup: ValueLookup) -> Any:
    """Return the value of a syntax tree whose nodes have all passed `_is_allowed`."""
    match node:
        case ast.Constant(value):
            return value
        case ast.Name() | ast.Attribute():
            name = ast.unparse(node)
            return _LITERALS[name] if name in _LITERALS else lookup(name)
        case ast.BoolOp(ast.And(), operands):
            return all(_is_true(_evaluate(operand, lookup)) for operand in operands)
        case ast.BoolOp(ast.Or(), operands):
            return any(_is_true(_evaluate(operand, lookup)) for operand in operands)
        case ast.UnaryOp(ast.Not(), operand):
            return not _is_true(_evaluate(operand, lookup))
        case ast.UnaryOp(ast.USub(), operand):
            return _calculate(operator.sub, 0, _evaluate(operand, lookup))
        case ast.BinOp(left, operation, right):
            return _calculate(_ARITHMETIC[type(operation)], _evaluate(left, lookup), _evaluate(right, lookup))
        case ast.Compare(first, tests, others):  # perhaps a chain, such as 1 < n <= 3
            values = [_evaluate(operand, lookup) for operand in (first, *others)]
            return all(map(_compare, tests, values, values[1:]))
        case _:  # a list, a tuple or a set
            return [_evaluate(element, lookup) for element in node.elts]


def _calculate(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    """Apply an arithmetic operation to two numbers. The result is NO_VALUE if either is null or has no value."""
    if type(left) in (str, list) or type(right) in (str, list):
        raise TypeError("arithmetic works only on numbers")
    if left in (NO_VALUE, None) or right in (NO_VALUE, None):
        return NO_VALUE
    return operation(left, right)


def _compare(test: ast.cmpop, left: Any, right: Any) -> bool:
    """Apply a comparison. It is false if a side has no value, and so is <, <=, > or >= with null."""
    if left is NO_VALUE or right is NO_VALUE:
        return False
    if type(test) in _ORDER_TESTS:
        return left is not None and right is not None and _ORDER_TESTS[type(test)](left, right)
    return _EQUALITY_TESTS[type(test)](left, right)
