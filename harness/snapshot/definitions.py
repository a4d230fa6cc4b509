"""Finding a function's definition in the text of its file, which may have been edited since it was imported."""

import __future__

import ast
from collections.abc import Iterator
from types import CodeType, FunctionType

from solvers.usercode.packaging.fingerprint import fingerprint_of_value


def find_definition(function: FunctionType, text: str) -> ast.FunctionDef | None:
    """Return the definition in a file's text that has the function's code and defaults, or None if there is none."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return None
    code = function.__code__
    flags = (code.co_flags & __future__.annotations.compiler_flag) | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    for statement in tree.body:
        for node in ast.walk(statement):
            if not isinstance(node, ast.FunctionDef) or node.name != code.co_name:
                continue
            # A notebook compiles each statement alone, which can give other bytecode than a whole file gives.
            modules = [compile(unit, "", "exec", flags, True) for unit in (tree, ast.Module([statement], []))]
            fingerprints = {
                fingerprint_of_value(nested)
                for module in modules
                for nested in _nested_code(module)
                if nested.co_firstlineno == first_line_of(node)
            }
            if fingerprint_of_value(code) in fingerprints and _has_defaults_of(function, node):
                return node
    return None


def first_line_of(definition: ast.FunctionDef) -> int:
    """Return the number of the line on which a function's definition starts, counting its decorators."""
    return definition.decorator_list[0].lineno if definition.decorator_list else definition.lineno


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    """Yield the code of every function and class that is defined inside this code, at any depth."""
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _nested_code(constant)


def _has_defaults_of(function: FunctionType, definition: ast.FunctionDef) -> bool:
    """Return whether those defaults in a definition that are literals are the function's defaults."""
    expressions = [*definition.args.defaults, *filter(None, definition.args.kw_defaults)]
    values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    if len(expressions) != len(values):
        return False
    for expression, value in zip(expressions, values, strict=True):
        try:
            literal = ast.literal_eval(expression)
        except ValueError:
            continue
        if type(literal) is not type(value) or literal != value:
            return False
    return True
