"""Rewrite the reference tables in the docs from the definitions in the code.

    python -m docs.generate

A table stands between a line `<!-- table: NAME -->` and the next `<!-- end -->`.
"""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from aotflow.aerosol import flag_bytes, pixels
from aotflow.aerosol.profiles import BUILT_IN_PROFILES, Profile
from aotflow.config import Settings
from aotflow.core import scene
from aotflow.core.settings import Section
from aotflow.core.variables import Variable
from aotflow.grids import assimilation, composites, daily
from aotflow.grids.daily import THAW_VARIABLES

_MARKED = re.compile(r"(<!-- table: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(header: list[str], rows: Iterable[Iterable[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _value(value: object) -> str:
    return f"`{json.dumps(value)}`"


def _settings() -> str:
    sections = {name: section for name, section in Settings() if isinstance(section, Section)}
    return "\n".join(
        f"### `[{name}]`\n\n{section.__doc__}\n\n"
        + _table(
            ["Key", "Default", "Meaning"],
            (
                [f"`{key}`", _value(value), type(section).model_fields[key].description]
                for key, value in section
            ),
        )
        for name, section in sections.items()
    )


def _profiles() -> str:
    return _table(
        ["Key", *(f"`{name}`" for name in BUILT_IN_PROFILES), "Meaning"],
        (
            [
                f"`{key}`",
                *(_value(getattr(p, key)) for p in BUILT_IN_PROFILES.values()),
                field.description,
            ]
            for key, field in Profile.model_fields.items()
            if key != "name"
        ),
    )


def _variables(variables: Mapping[str, Variable]) -> str:
    def values(variable: Variable) -> str:
        if codes := variable.categories or variable.bits:
            return ", ".join(
                f"{code.value} {code.name.lower().replace('_', ' ')}" for code in codes
            )
        return variable.units or ("true or false" if variable.dtype == "bool" else "bits")

    rows = (
        [f"`{name}`", v.description, values(v)] for name, v in variables.items() if not v.packed
    )
    return _table(["Variable", "Meaning", "Unit or codes"], rows)


def _bytes(packed: Mapping[str, flag_bytes.FlagByte]) -> str:
    def bits(shift: int, largest: int) -> str:
        return "–".join(map(str, dict.fromkeys((shift, shift + largest.bit_length() - 1))))

    return _table(
        ["Byte", "Bits"],
        (
            [f"`{name}`", ", ".join(f"{bits(*at)} `{field}`" for field, *at in byte.layout())]
            for name, byte in packed.items()
        ),
    )


TABLES = {
    "settings": _settings(),
    "profiles": _profiles(),
    "scene": _variables(
        {
            k: v
            for k, v in scene.SCENE_VARIABLES.items()
            if k not in scene.BANDS | scene.IMAGERY | scene.OPERATIONAL
        }
    ),
    "daily": _variables(
        daily.AOT_VARIABLES
        | daily.UNCERTAINTY_VARIABLES
        | daily.SCREENING_VARIABLES
        | daily.SCREEN_VARIABLES
        | daily.BREAKDOWN_VARIABLES
    ),
    "thaw": _variables(THAW_VARIABLES),
    "composites": _variables(composites.OWN_VARIABLES),
    "assimilation": _variables(assimilation.VARIABLES),
    "pixels": _variables(pixels.PIXEL_VARIABLES),
    "cells": _variables(pixels.CELL_VARIABLES),
    "pixel-bytes": _bytes(flag_bytes.PIXEL_BYTES),
    "cell-bytes": _bytes(flag_bytes.CELL_BYTES),
}


def regenerated(text: str) -> str:
    return _MARKED.sub(lambda match: match[1] + TABLES[match[2]] + match[3], text)


if __name__ == "__main__":
    for page in Path(__file__).parent.glob("*.md"):
        page.write_text(regenerated(page.read_text()))
