"""Finds the source of a user's functions and classes, in scripts, modules and notebook cells."""

import ast
import dis
import inspect
import linecache
import os
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, is_dataclass
from types import CodeType, FunctionType
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Definition:
    """The text that defines a function or class, and what its names stand for."""

    name: str
    """Empty for a lambda."""
    text: str
    settled: list[tuple[ast.expr, object]]
    """The defaults, base classes and class attributes in the text, each with its value today.

    They were worked out when it was defined, from names that may since have changed or gone.
    """
    added: dict[str, object]
    """The attributes of a class that its text does not give."""
    closure: dict[str, object]
    module: dict[str, object]
    """The global names of the module that holds it."""

    def spelt(self, spell: Callable[[object], str]) -> str:
        """The text, with the values that are settled written out."""
        data = self.text.encode()  # The parser counts columns in bytes.
        starts = np.cumsum([0, *map(len, data.splitlines(keepends=True))])
        for node, value in sorted(self.settled, key=lambda each: (-each[0].lineno, -each[0].col_offset)):
            if not (isinstance(node, ast.Constant) and repr(node.value) == repr(value)):
                start = starts[node.lineno - 1] + node.col_offset
                end = starts[(node.end_lineno or 0) - 1] + node.end_col_offset
                data = data[:start] + spell(value).encode() + data[end:]
        added = (f"\n{self.name}.{name} = {spell(value)}" for name, value in self.added.items())
        return data.decode() + "".join(added)

    def globals_used(self) -> dict[str, object]:
        body = "".join(f"{name} = None\n" for name in self.closure) + self.spelt(lambda value: "None")
        code = compile(f"def _():\n{textwrap.indent(body, ' ')}", "", "exec")
        steps = (step for each in _within(code) for step in dis.get_instructions(each))
        names = (step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
        return {name: self.module[name] for name in names if name in self.module and name != "__name__"}


def definition_of(value: FunctionType | type) -> Definition | None:
    """None if the source is not at hand, as for code that was typed at a bare prompt."""
    try:
        return _function(value) if isinstance(value, FunctionType) else _class(value)
    except (OSError, TypeError, SyntaxError, ValueError):
        return None


def source_files(paths: Iterable[str | None]) -> dict[str, str]:
    """The text of each Python file, by its path from the working folder if it lies within that."""
    files = {}
    for path in paths:
        if path and path.endswith(".py"):
            linecache.checkcache(path)
            files[path.removeprefix(os.getcwd() + os.sep)] = "".join(linecache.getlines(path))
    return files


def _function(function: FunctionType) -> Definition:
    """Its decorators are left out: what they made of it is a value of its own."""
    source, (*_, node) = _located(function.__code__)
    is_lambda = isinstance(node, ast.Lambda)
    text = ast.unparse(node) if is_lambda else _text(source, node, node.lineno)
    statement: Any = ast.parse(text).body[0]
    arguments = (statement.value if is_lambda else statement).args
    written = [*arguments.defaults, *filter(None, arguments.kw_defaults)]
    values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    name, settled = "" if is_lambda else node.name, list(zip(written, values, strict=True))
    return Definition(name, text, settled, {}, _closure([function]), function.__globals__)


def _class(cls: type) -> Definition:
    """A class does not know its lines, so it is found by its methods."""
    members = (getattr(each, "__func__", getattr(each, "fget", each)) for each in vars(cls).values())
    functions = [inspect.unwrap(each) for each in members if isinstance(each, FunctionType)]
    methods = [each for each in functions if each.__code__.co_qualname.split(".")[-2:-1] == [cls.__name__]]
    # Enums, named tuples and dataclasses turn their attributes into something else.
    is_plain = type(cls) is type and not issubclass(cls, tuple) and not is_dataclass(cls)
    if places := [_located(method.__code__) for method in methods]:
        source, (*_, node, _) = places[0]
        text = _text(source, node, min(each.lineno for each in (node, *node.decorator_list)))
    elif is_plain:
        text = f"class {cls.__name__}({', '.join(['object'] * len(cls.__bases__))}):\n    pass"
    else:
        text = textwrap.dedent(inspect.getsource(cls)).rstrip()
    statement: Any = ast.parse(text).body[0]
    bases = [] if issubclass(cls, tuple) else list(zip(statement.bases, cls.__bases__, strict=False))
    attributes = {name: each for name, each in vars(cls).items() if is_plain and not name.startswith("__")}
    written = dict(filter(None, map(_assignment, statement.body)))
    data = {name: each for name, each in attributes.items() if not hasattr(each, "__get__")}
    settled = [*bases, *((written[name], data[name]) for name in data if name in written)]
    added = {name: each for name, each in (data if methods else attributes).items() if name not in written}
    module = methods[0].__globals__ if methods else getattr(sys.modules.get(cls.__module__), "__dict__", {})
    return Definition(cls.__name__, text, settled, added, _closure(methods), module)


def _assignment(line: ast.stmt) -> tuple[str, ast.expr] | None:
    match line:
        case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
            return name, value
    return None


def _located(code: CodeType) -> tuple[str, list[Any]]:
    """The source of the code's file, and the definitions in it that hold the code, the innermost last."""
    linecache.checkcache(code.co_filename)
    source = "".join(linecache.getlines(code.co_filename))
    tree = ast.parse(source)
    compiled = compile(tree, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    if _outline(code) not in map(_outline, _within(compiled)):
        raise OSError("the file is gone, or was edited after it was run")
    # Where its body's last expression starts tells apart lambdas that share a line.
    line, column = max((line, column) for line, _, column, end in code.co_positions() if end)
    holders = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Lambda | ast.FunctionDef | ast.ClassDef)
        and (node.lineno, node.col_offset) < (line, column) < (node.end_lineno, node.end_col_offset)
    ]
    depth = max(at for at, node in enumerate(holders) if getattr(node, "name", "<lambda>") == code.co_name)
    return source, holders[: depth + 1]


def _outline(code: CodeType) -> tuple[object, ...]:
    """What stays the same whether a notebook compiles a cell in parts or Python compiles it whole."""
    constants = {each for each in code.co_consts if isinstance(each, int | float | str)}
    operators = [step.argrepr for step in dis.get_instructions(code) if step.opname.endswith("_OP")]
    return code.co_name, code.co_firstlineno, code.co_names, constants, operators


def _within(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _within(constant)


def _text(source: str, node: Any, first_line: int) -> str:
    """The definition's own lines, with their comments."""
    lines = source.split("\n")[first_line - 1 : node.end_lineno]
    return "\n".join(line.removeprefix(lines[0][: node.col_offset]) for line in lines)


def _closure(functions: Iterable[FunctionType]) -> dict[str, object]:
    values = {}
    for function in functions:
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                values[name] = cell.cell_contents
    return {name: value for name, value in values.items() if name != "__class__"}
