"""Mend the words of a command line before Typer parses them."""

import re
from collections.abc import Sequence

_NUMBER = r"[-+\N{MINUS SIGN}\N{EN DASH}]?(?:\d+\.?\d*|\.\d+)°?[NSEWnsew]?"
# Some numbers of a box, with whatever brackets and separators the shell has left on them.
_PART_OF_A_BOX = re.compile(rf"(?:{_NUMBER}(?![\d.])|[\s,;()\[\]])+")
_EDGES = 4


def _continues_a_box(word: str, previous: str) -> bool:
    """Whether a word is more of a --bbox whose numbers are still too few."""
    option, _, box = previous.partition("=")
    is_short = option.lower() == "--bbox" and len(re.findall(_NUMBER, box)) < _EDGES
    return is_short and bool(_PART_OF_A_BOX.fullmatch(word))


def with_whole_boxes(words: Sequence[str]) -> list[str]:
    """Join a --bbox that was typed with spaces, whose negative numbers would pass for options."""
    joined: list[str] = []
    for word in words:
        if joined and _continues_a_box(word, joined[-1]):
            joined[-1] += (" " if "=" in joined[-1] else "=") + word
        else:
            joined.append(word)
    return joined
