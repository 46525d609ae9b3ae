"""A checksum of what a user's function does, by which a store notices that it has changed.

It covers the function's code, and the constants, arrays and functions that this names, to any
depth. Comments and layout do not count, and installed libraries count by name alone.
"""

import ast
import dis
import functools
import hashlib
import inspect
import linecache
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from dask.tokenize import TokenizationError, tokenize

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, Path, np.generic)
_LIBRARY_FOLDERS = [
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[2]),  # aotflow itself, in a checkout too
]


def _is_library(module: ModuleType | None) -> bool:
    """Whether a module is installed, and not the user's own file or notebook."""
    if module is None or module.__name__ == "__main__":
        return False
    file = getattr(module, "__file__", None)
    return file is None or any(Path(file).is_relative_to(each) for each in _LIBRARY_FOLDERS)


def _nested(code: CodeType) -> Iterator[CodeType]:
    """A piece of code, and all that is defined within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _instructions(code: CodeType) -> list[tuple[str, str]]:
    """What compiled code does, without its place in a file. It varies with Python's version."""

    def operand(value: Any) -> str:
        if isinstance(value, frozenset):
            return repr(sorted(map(repr, value)))
        return "code" if isinstance(value, CodeType) else repr(value)

    return [(i.opname, operand(i.argval)) for each in _nested(code) for i in dis.Bytecode(each)]


def _source_of(function: FunctionType) -> str | None:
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
    if len(nodes) != 1 or _instructions(code) not in map(_instructions, there):
        return None
    return ast.unparse(nodes[0])


class Fingerprint:
    """The checksum of a callable, its source as far as that is known, and the modules it uses."""

    def __init__(self, function: Any) -> None:
        self.modules: set[ModuleType] = set()
        self._sources: list[str] = []
        self._seen: dict[int, Any] = {}
        description = self._describe(function)
        self.checksum = hashlib.sha256(repr(description).encode()).hexdigest()[:12]
        self.source = "\n".join(self._sources)

    def _is_users(self, module: ModuleType | None) -> bool:
        """Whether a module is the user's own, in which case it is noted."""
        if _is_library(module):
            return False
        self.modules |= {module} if module else set()
        return True

    def _describe(self, value: Any, names: frozenset[str] = frozenset()) -> Any:
        """A value as nested plain values. `names` are those that the code at hand uses."""
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, np.ndarray) and value.dtype != object:
            return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, set | frozenset):
            return sorted(repr(self._describe(each)) for each in value)
        if isinstance(value, tuple | list):
            return [self._describe(each, names) for each in value]
        if isinstance(value, Mapping):
            return self._describe([*value.items()], names)
        if isinstance(value, functools.partial):
            return self._describe([value.func, value.args, sorted(value.keywords.items())])
        if isinstance(value, MethodType):
            return self._describe([value.__func__, value.__self__])
        if isinstance(value, ModuleType):
            return self._module(value, names)
        return self._object(value)

    def _module(self, module: ModuleType, names: frozenset[str]) -> Any:
        if not self._is_users(module):
            return module.__name__
        used = sorted(names & vars(module).keys())
        # A name is followed once, since modules may import each other.
        members = {name: vars(module)[name] for name in used}
        return [(name, self._describe(member, names - {name})) for name, member in members.items()]

    def _object(self, value: Any) -> Any:
        """A function, a class, or an instance of one."""
        is_code = isinstance(value, type) or inspect.isroutine(value)
        home = sys.modules.get(getattr(value if is_code else type(value), "__module__", None) or "")
        is_users = (home is not None or isinstance(value, FunctionType)) and self._is_users(home)
        if id(value) in self._seen:
            return "as before"
        self._seen[id(value)] = value
        if isinstance(value, FunctionType) and is_users:
            return self._function(value)
        if isinstance(value, type) and is_users:
            members = {k: v for k, v in vars(value).items() if k == "__call__" or k[:2] != "__"}
            return self._describe([value.__bases__, members])
        if is_users:
            state = value.__reduce_ex__(2)[2:3]
            return self._describe([type(value), state])
        # Such as a function under Numba's jit or in a cache, or a class's static method.
        if wrapped := getattr(value, "__wrapped__", None) or getattr(value, "fget", None):
            return self._describe(wrapped)
        if is_code or isinstance(value, np.ufunc):
            return value.__name__
        try:
            return tokenize(value, ensure_deterministic=True)
        except TokenizationError:
            raise TypeError(f"it uses a {type(value).__name__}") from None

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        source = _source_of(function)
        self._sources.append(source or f"# The source of {function.__name__} is not available.")
        names = frozenset(name for each in _nested(code) for name in each.co_names)
        read = {
            instruction.argval
            for each in _nested(code)
            for instruction in dis.Bytecode(each)
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
        }
        outside = {name: function.__globals__[name] for name in read & function.__globals__.keys()}
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        outside |= dict(zip(code.co_freevars, cells, strict=True))
        outside = dict(sorted(outside.items()))
        self._sources += [f"{k} = {v!r}" for k, v in outside.items() if isinstance(v, _PLAIN)]
        given = [outside, function.__defaults__, function.__kwdefaults__, vars(function)]
        return source or _instructions(code), self._describe(given, names)
