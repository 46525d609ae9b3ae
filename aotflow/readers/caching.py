"""Let a reader remember what it has just worked out."""

import functools
import weakref
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def remembering(method: Callable[..., T], results: int | None = None) -> Callable[..., T]:
    """A bound method that keeps its latest `results`, or all of them.

    It refers to its object weakly. An object that stored a plain `lru_cache` of its own method
    would form a cycle, and hold its arrays until the garbage collector came by.
    """
    function, owner = method.__func__, weakref.proxy(method.__self__)  # type: ignore[attr-defined]
    return functools.lru_cache(results)(functools.partial(function, owner))
