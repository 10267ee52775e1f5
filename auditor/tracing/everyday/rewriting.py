"""Compiles the user's functions again from their source, so that calls, text and tables go through our hooks.

`f(x)` becomes `hooks.callee(f)(x)`. The call is still made by the user's own frame, on the same line.
"""

import __future__

import ast
import linecache
import warnings
from collections import defaultdict
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

from auditor.tracing.code import codes_in

# The hooks are a constant of the new code, so that no name is added to the user's module. This stands for them.
_PLACEHOLDER = "\0the auditor's hooks"
_RETURN_TEXT = ("__repr__", "__str__", "__format__")
_COMPREHENSIONS = ("<listcomp>", "<setcomp>", "<dictcomp>", "<genexpr>")  # which are only part of a function
_SOURCES_KEPT = 64  # more files than a mechanism has
_Definitions = dict[tuple[str, int], list[CodeType]]  # by name and first line


def rewritten_code(function: FunctionType, hooks: object) -> CodeType | None:
    """Return the function's code with the hooks in it, or `None` if its source is missing or has changed since."""
    code = function.__code__
    source = "".join(linecache.getlines(code.co_filename, function.__globals__))
    flags = code.co_flags & __future__.annotations.compiler_flag
    key = code.co_name, code.co_firstlineno
    # A notebook compiles each statement of a cell by itself, which gives other bytecode.
    for line in (None, code.co_firstlineno):
        before, after = _compiled_both_ways(source, code.co_filename, flags, line)
        if code in before.get(key, ()) and len(before[key]) == len(after[key]):
            new = after[key][before[key].index(code)]
            return _with_hooks(new, hooks) if new.co_freevars == code.co_freevars else None
    return None


@lru_cache(_SOURCES_KEPT)
def _compiled_both_ways(source: str, file: str, flags: int, line: int | None) -> tuple[_Definitions, _Definitions]:
    """Return the functions of the whole source, or of the statement at this line, as they are and rewritten."""
    flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    try:
        with warnings.catch_warnings(action="ignore"):  # they were given when it was first compiled
            tree = ast.parse(source)
            if line:
                tree.body = [statement for statement in tree.body if line <= (statement.end_lineno or 0)][:1]
            before = compile(tree, file, "exec", flags, dont_inherit=True)
            tree = ast.fix_missing_locations(_Rewriter().visit(tree))
            return _definitions(before), _definitions(compile(tree, file, "exec", flags, dont_inherit=True))
    except (SyntaxError, ValueError, RecursionError):
        return {}, {}


def _definitions(module: CodeType) -> _Definitions:
    found: _Definitions = defaultdict(list)
    for code in codes_in(module):
        if code.co_name not in _COMPREHENSIONS:
            found[code.co_name, code.co_firstlineno].append(code)
    return found


def _with_hooks(code: CodeType, hooks: object) -> CodeType:
    def replaced(constant: Any) -> Any:
        if isinstance(constant, CodeType):
            return _with_hooks(constant, hooks)
        return hooks if type(constant) is str and constant == _PLACEHOLDER else constant

    return code.replace(co_consts=tuple(map(replaced, code.co_consts)))


def _hook(name: str, original: ast.AST, *arguments: ast.expr) -> ast.expr:
    function = ast.Attribute(ast.Constant(_PLACEHOLDER), name, ast.Load())
    return ast.copy_location(ast.Call(function, list(arguments), []), original)


def _pair(key: ast.expr, value: ast.expr) -> ast.expr:
    return ast.Tuple([key, value], ast.Load())


def _is_type(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and node.id == "type" and isinstance(node.ctx, ast.Load)


class _Rewriter(ast.NodeTransformer):
    """Keeps the order in which everything is evaluated."""

    def __init__(self) -> None:
        self._functions: list[str] = []  # the names of those that are open

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self._functions.append(node.name)
        self.generic_visit(node)
        self._functions.pop()
        return node

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return node  # its annotation is not run

    def visit_Call(self, node: ast.Call) -> ast.AST:
        callee = node.func if _is_type(node.func) else self.visit(node.func)
        node.func = _hook("callee", node, callee)
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return _hook("handed_on", node, node) if _is_type(node) else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        return _hook("handed_on", node, node) if node.attr == "type" and isinstance(node.ctx, ast.Load) else node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        if "r_" in (getattr(node.value, "attr", None), getattr(node.value, "id", None)):
            node.value = _hook("joiner", node, node.value)
        return node

    def visit_match_case(self, node: ast.match_case) -> ast.AST:
        node.guard = node.guard and self.visit(node.guard)  # its pattern may hold only names and literals
        node.body = [self.visit(statement) for statement in node.body]
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        return _hook("modulo", node, node.left, node.right) if isinstance(node.op, ast.Mod) else node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        parts = []
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                specification = self.visit(part.format_spec) if part.format_spec else ast.Constant("")
                part = _hook("formatted", node, self.visit(part.value), ast.Constant(part.conversion), specification)
            parts.append(part)
        return _hook("joined", node, *parts)

    def visit_Return(self, node: ast.Return) -> ast.AST:
        self.generic_visit(node)
        if node.value and self._functions and self._functions[-1] in _RETURN_TEXT:
            node.value = _hook("returned_text", node, node.value)
        return node

    def visit_Dict(self, node: ast.Dict) -> ast.AST:
        self.generic_visit(node)
        pairs = [_pair(key, value) for key, value in zip(node.keys, node.values, strict=True) if key]
        return _hook("dict_of", node, ast.List(pairs, ast.Load())) if len(pairs) == len(node.keys) else node

    def visit_DictComp(self, node: ast.DictComp) -> ast.AST:
        self.generic_visit(node)
        return _hook("dict_of", node, ast.ListComp(_pair(node.key, node.value), node.generators))

    def visit_Set(self, node: ast.Set) -> ast.AST:
        self.generic_visit(node)
        if all(isinstance(member, ast.Constant) for member in node.elts):  # Python builds these in another order
            return _hook("set_of", node, node)
        return _hook("set_of", node, ast.List(node.elts, ast.Load()))

    def visit_SetComp(self, node: ast.SetComp) -> ast.AST:
        self.generic_visit(node)
        return _hook("set_of", node, ast.ListComp(node.elt, node.generators))
