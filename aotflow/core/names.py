"""Names as users type them."""

from collections.abc import Collection


def _bare(name: object) -> str:
    return "".join(filter(str.isalnum, str(name).casefold()))


def as_spelled(name: str, choices: Collection[str]) -> str:
    """The one choice that differs from `name` only in case and punctuation, or else `name`."""
    alike = [choice for choice in choices if _bare(choice) == _bare(name)]
    return alike[0] if len(alike) == 1 else name
