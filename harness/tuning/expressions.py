"""Conditions on settings, such as `solver.method == 'anneal' and mutation > 0`. They are parsed, and never run."""

import ast
import operator
from collections.abc import Callable, Iterator
from typing import Any

from solvers.errors import InputError

_WORDS = {"true": True, "false": False, "null": None}
_LONGEST = 1000
_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_EQUALITIES = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.In: lambda one, some: one in some,
    ast.NotIn: lambda one, some: one not in some,
}
_ORDERS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_LISTS = ast.List, ast.Tuple, ast.Set
_ALLOWED = (
    *(ast.BoolOp, ast.And, ast.Or, ast.UnaryOp, ast.Not, ast.USub, ast.BinOp, ast.Compare, ast.Constant),
    *(ast.Name, ast.Attribute, ast.Load, *_LISTS, *_ARITHMETIC, *_EQUALITIES, *_ORDERS),
)
Lookup = Callable[[str], Any]  # gives `...` for a key that does not apply


class Expression:
    """A comparison with a key that does not apply is false."""

    def __init__(self, text: Any) -> None:
        self.text, tree = text, None
        if isinstance(text, str) and len(text) <= _LONGEST:
            try:
                tree = ast.parse(text.strip(), mode="eval").body
            except (SyntaxError, ValueError, RecursionError, MemoryError):
                tree = None
        if tree is None or not all(map(_is_allowed, ast.walk(tree))):
            raise InputError(
                f"Cannot read the condition {text!r:.200}. Write it with keys, numbers, 'text', [lists], "
                "== != < <= > >= in, + - * /, and, or, not."
            )
        self._tree = tree
        self.keys = set(_keys_in(tree))

    def compared_texts(self) -> Iterator[tuple[str, str]]:
        """Each key with the texts that it is compared to, so that a misspelt one can be found."""
        for comparison in (node for node in ast.walk(self._tree) if isinstance(node, ast.Compare)):
            if len(keys := set(_keys_in(comparison))) == 1:
                values = (node.value for node in ast.walk(comparison) if isinstance(node, ast.Constant))
                yield from ((min(keys), value) for value in values if isinstance(value, str))

    def holds(self, lookup: Lookup) -> bool:
        try:
            return _is_true(_value(self._tree, lookup))
        except (TypeError, ArithmeticError, RecursionError) as error:
            values = ", ".join(f"{key}={lookup(key)}" for key in sorted(self.keys))
            raise InputError(f"The condition {self.text!r} fails for {values} ({error}). Rewrite it.") from error


def _is_allowed(node: ast.AST) -> bool:
    if isinstance(node, ast.Attribute):
        return isinstance(node.value, ast.Name | ast.Attribute)
    if isinstance(node, ast.Compare):
        sides = zip(node.ops, node.comparators, strict=True)
        return all(isinstance(right, _LISTS) == isinstance(test, ast.In | ast.NotIn) for test, right in sides)
    return node.value is not ... if isinstance(node, ast.Constant) else isinstance(node, _ALLOWED)


def _keys_in(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Name | ast.Attribute):
        yield from {ast.unparse(node)} - _WORDS.keys()
    else:
        for child in ast.iter_child_nodes(node):
            yield from _keys_in(child)


def _is_true(value: Any) -> bool:
    return value is not ... and bool(value)


def _value(node: Any, lookup: Lookup) -> Any:
    match node:
        case ast.Constant(value):
            return value
        case ast.Name() | ast.Attribute():
            return _WORDS[key] if (key := ast.unparse(node)) in _WORDS else lookup(key)
        case ast.BoolOp(joint, parts):
            return (all if isinstance(joint, ast.And) else any)(_is_true(_value(one, lookup)) for one in parts)
        case ast.UnaryOp(ast.Not(), operand):
            return not _is_true(_value(operand, lookup))
        case ast.UnaryOp(_, operand):
            return _computed(operator.sub, 0, _value(operand, lookup))
        case ast.BinOp(left, sign, right):
            return _computed(_ARITHMETIC[type(sign)], _value(left, lookup), _value(right, lookup))
        case ast.Compare(left, tests, others):
            sides = [_value(one, lookup) for one in (left, *others)]
            return all(map(_compared, tests, sides, sides[1:]))
    return [_value(one, lookup) for one in node.elts]


def _computed(function: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    if {type(left), type(right)} & {str, list}:
        raise TypeError("only numbers can be computed with")
    return ... if {left, right} & {..., None} else function(left, right)


def _compared(test: ast.cmpop, left: Any, right: Any) -> bool:
    if left is ... or right is ...:
        return False
    if type(test) in _ORDERS:
        return left is not None and right is not None and _ORDERS[type(test)](left, right)
    return _EQUALITIES[type(test)](left, right)
