"""Faults that the user can mend. Each message is one line: the cause, then the remedy."""

from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class AotflowError(Exception):
    """Base of every error that aotflow raises on purpose."""


class SettingsError(AotflowError, ValueError):
    """An argument or a setting is wrong."""


class InputError(AotflowError, ValueError):
    """An input is missing, damaged or not what its name says."""


class StoreError(AotflowError):
    """A store cannot be read, or cannot take this run."""


class MissingExtraError(AotflowError, ImportError):
    """An optional dependency is not installed."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module}. In your aotflow checkout, run: pip install '.[{extra}]'"
        ) from error


def suggest(wrong: str, choices: list[str]) -> str:
    """The remedy for a misspelt name."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    several = str(wrong).lower().replace(",", " ").split()
    if len(several) > 1 and all(name in by_lower_case for name in several):
        return "Give one name at a time, and repeat the option where it takes several."
    close = get_close_matches(str(wrong).lower(), by_lower_case, n=1)
    return (
        f"Did you mean '{by_lower_case[close[0]]}'?"
        if close
        else f"Use one of: {', '.join(choices)}."
    )
