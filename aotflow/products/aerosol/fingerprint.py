"""A checksum of what a user's function does, by which a store notices that it has changed.

It covers the function's code, and the constants, objects, functions and modules that this names,
to any depth. Comments and layout do not count, and installed libraries count by name alone. What
cannot be followed is refused.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import cached_property
from numbers import Integral
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from dask.tokenize import tokenize

from aotflow.products.aerosol.user_code import (
    instructions,
    is_library,
    names_a_library,
    operands,
    source_of,
)

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, Path, np.generic)
# Their objects hold caches, and Dask knows which parts matter.
_TOKENISED = ("xarray", "pandas", "dask")


def _members(holder: type | ModuleType) -> dict[str, Any]:
    """What a class or a module defines, without Python's own book-keeping."""
    return {
        name: member
        for name, member in sorted(vars(holder).items())
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
    }


def _inner_function(wrapper: Any) -> Any:
    """The function in a property, in a cache, under Numba's jit or the like; else None."""
    if isinstance(wrapper, property):
        return wrapper.fget
    if isinstance(wrapper, cached_property):
        return wrapper.func
    return getattr(wrapper, "__wrapped__", None) if not isinstance(wrapper, type) else None


class Fingerprint:
    """The checksum of a callable, and what was met on the way through it."""

    def __init__(self, function: Any) -> None:
        self.modules: set[ModuleType] = set()  # the user's own
        self.halos: list[Integral] = []  # of the functions that it calls
        self._sources: list[str] = []
        self._seen: dict[int, tuple[int, Any]] = {}
        description = self._describe(function)
        self.checksum = hashlib.sha256(repr(description).encode()).hexdigest()[:12]
        self.source = "\n".join(dict.fromkeys(self._sources))

    def _is_users(self, module_name: str | None) -> bool:
        """Whether a module is the user's own, in which case it is noted."""
        module = sys.modules.get(module_name or "")
        if is_library(module):
            return False
        self.modules |= {module} if module else set()
        return True

    def _describe(self, value: Any) -> Any:
        """A value as nested plain values."""
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, np.ndarray) and value.dtype != object:
            content = hashlib.sha256(np.asarray(value).tobytes()).hexdigest()
            masked = np.flatnonzero(np.ma.getmask(value)).tolist()
            return value.dtype.str, value.shape, content, masked
        if type(value) in (set, frozenset):
            return sorted(repr(self._describe(each)) for each in value)
        if type(value) in (tuple, list):
            return [self._describe(each) for each in value]
        if type(value) is dict:
            return self._describe([*value.items()])
        if id(value) in self._seen:
            return f"object {self._seen[id(value)][0]} again"
        self._seen[id(value)] = (len(self._seen), value)  # held, so that its id is not used again
        return self._describe_object(value)

    def _describe_object(self, value: Any) -> Any:
        """A module, a function, a class, or an instance of one."""
        if isinstance(value, ModuleType):
            is_users = self._is_users(value.__name__)
            return self._describe(_members(value)) if is_users else value.__name__
        if isinstance(value, type):
            is_users = self._is_users(value.__module__)
            return (
                self._describe([value.__bases__, _members(value)]) if is_users else value.__name__
            )
        if isinstance(value, MethodType):
            return self._describe([value.__func__, value.__self__])
        if isinstance(halo := inspect.getattr_static(value, "halo", None), Integral):
            self.halos.append(halo)
        if isinstance(value, FunctionType) and self._is_users(value.__globals__.get("__name__")):
            return self._describe_function(value)
        is_users = self._is_users(type(value).__module__)
        if not is_users and (inner := _inner_function(value)) is not None:
            self._is_users(getattr(inner, "__module__", "builtins"))
            return self._describe(inner)
        if inspect.isroutine(value) or inspect.isdatadescriptor(value):
            owner = getattr(value, "__self__", None)  # as of a dict's `get`
            return getattr(value, "__name__", ""), self._describe(owner)
        if type(value).__module__.startswith(_TOKENISED):
            return tokenize(value)
        return self._describe(self._as_pickled(value))

    def _as_pickled(self, value: Any) -> Any:
        """The parts from which pickle would make an object again."""
        if isinstance(value, np.ufunc):
            return value.__name__
        parts = value.__reduce_ex__(2)
        return [[*part] if isinstance(part, Iterator) else part for part in parts]

    def _describe_function(self, function: FunctionType) -> Any:
        code = function.__code__
        for name in operands(code, "IMPORT_NAME"):
            if not names_a_library(name):
                raise ImportError(f"{function.__name__} imports {name} within itself", name=name)
        source = source_of(function)
        self._sources.append(source or f"# The source of {function.__name__} is not available.")
        named = operands(code, "LOAD_GLOBAL", "LOAD_NAME") & function.__globals__.keys()
        outside = {name: function.__globals__[name] for name in sorted(named)}
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        outside |= dict(zip(code.co_freevars, cells, strict=True))
        self._sources += [f"{k} = {v!r}" for k, v in outside.items() if isinstance(v, _PLAIN)]
        given = [outside, function.__defaults__, function.__kwdefaults__, vars(function)]
        return source or instructions(code), self._describe(given)
