"""Tell a user's own code from installed libraries, and find its source."""

import ast
import dis
import importlib.util
import linecache
import site
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_LIBRARY_FOLDERS = [
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[2]),  # aotflow itself, in a checkout too
]


def _is_installed(places: list[str]) -> bool:
    return all(any(Path(at).is_relative_to(each) for each in _LIBRARY_FOLDERS) for at in places)


def is_library(module: ModuleType | None) -> bool:
    """Whether a module is installed, and not the user's own file, folder or notebook."""
    if module is None or module.__name__ == "__main__":
        return False
    file = getattr(module, "__file__", None)
    return _is_installed([file] if file else [*getattr(module, "__path__", ())])


def names_a_library(name: str) -> bool:
    """Whether an import of this name would find an installed library."""
    spec = importlib.util.find_spec(name.partition(".")[0]) if name else None
    if spec is None:
        return False
    places = [str(spec.origin)] if spec.has_location else spec.submodule_search_locations
    return _is_installed([*(places or ())])


def _nested(code: CodeType) -> Iterator[CodeType]:
    """A piece of code, and all that is defined within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def instructions(code: CodeType) -> list[tuple[str, str]]:
    """What compiled code does, without its place in a file. It varies with Python's version."""

    def operand(value: Any) -> str:
        if isinstance(value, frozenset):
            return repr(sorted(map(repr, value)))
        return "code" if isinstance(value, CodeType) else repr(value)

    return [(i.opname, operand(i.argval)) for each in _nested(code) for i in dis.Bytecode(each)]


def source_of(function: FunctionType) -> str | None:
    """A function's source without comments; None if that is gone, or was edited after loading."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    try:
        tree = ast.parse("".join(linecache.getlines(code.co_filename, function.__globals__)))
        compiled = compile(tree, code.co_filename, "exec")
    except (SyntaxError, ValueError):
        return None
    there = [each for each in _nested(compiled) if each.co_firstlineno == code.co_firstlineno]
    nodes = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
        == code.co_firstlineno
    ]
    if len(nodes) != 1 or instructions(code) not in map(instructions, there):
        return None
    return ast.unparse(nodes[0])


def operands(code: CodeType, *operations: str) -> set[str]:
    """The names that some kinds of instruction take, in the code and all that it defines."""
    steps = (step for each in _nested(code) for step in dis.Bytecode(each))
    return {step.argval for step in steps if step.opname in operations}
