"""How a day was made, and what a record of many days must say about itself."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

from pydantic import BaseModel

from aotflow.core.scene import SIMULATED
from aotflow.store.time_axis import as_ranges, describe_days

VERSIONS_ATTRIBUTE = "aotflow_algorithm_versions"
MIXED_ATTRIBUTE = "aotflow_mixed"
_ONLY_IF_TRUE = (MIXED_ATTRIBUTE, "aotflow_collections", "simulated")


class AlgorithmVersion(NamedTuple):
    """What decides a day's numbers, besides its inputs and settings."""

    number: int  # raised by each release that changes the product's numbers
    tables: str = ""  # the checksum of the look-up tables, if the product uses them

    def __str__(self) -> str:
        return f"{self.number}+{self.tables[:8]}" if self.tables else str(self.number)

    def outdates(self, other: "AlgorithmVersion") -> bool:
        """Whether days of the other version should be made again. A later one's never are."""
        return self != other and self.number >= other.number


class Provenance(BaseModel, frozen=True):
    """The facts about a day that the attributes of its cube report. Most days share them."""

    algorithm: AlgorithmVersion
    package_version: str
    platforms: tuple[str, ...] = ()
    collections: tuple[tuple[str, str], ...] = ()  # NASA's product, and its collection
    fallbacks: tuple[tuple[str, str], ...] = ()  # a scene variable, and what stood in for it
    simulated: bool = False


Provenances = Mapping[date, Provenance]


def days_by_version(provenances: Provenances) -> dict[str, list[date]]:
    days = defaultdict(list)
    for day, made in sorted(provenances.items()):
        days[str(made.algorithm)].append(day)
    return days


def _days_by_collection(provenances: Provenances) -> dict[str, dict[str, list[date]]]:
    """The days that each collection of each product went into."""
    days: dict[str, dict[str, list[date]]] = defaultdict(lambda: defaultdict(list))
    for day, made in sorted(provenances.items()):
        for product, collection in made.collections:
            days[product][collection].append(day)
    return days


def _list_days(days: Mapping[str, list[date]]) -> str:
    return "; ".join(f"{name} on {describe_days(each)}" for name, each in days.items())


def mixtures(provenances: Provenances) -> list[str]:
    """A warning for each way in which the days differ that could pass for a trend."""
    lines = []
    if len(versions := days_by_version(provenances)) > 1:
        lines.append(
            f"The record mixes versions of the algorithm: {_list_days(versions)}. "
            "Run it again with --redo outdated, on the newest aotflow."
        )
    for product, collections in sorted(_days_by_collection(provenances).items()):
        if len(collections) > 1:
            lines.append(
                f"The record mixes collections of {product}: {_list_days(collections)}. "
                "Their calibrations differ, so run it again from one collection."
            )
    return lines


def _distinct(words: Iterable[str]) -> str:
    return " ".join(sorted({*words} - {""}))


def with_provenance(attributes: Mapping[str, Any], provenances: Provenances) -> dict[str, Any]:
    """A cube's attributes, brought up to date with how its days were made."""
    if not provenances:
        return dict(attributes)
    kinds = {*provenances.values()}
    fallbacks = dict(pair for made in kinds for pair in made.fallbacks)
    versions = {name: as_ranges(days) for name, days in days_by_version(provenances).items()}
    collections = {
        f"{product}.{collection}": as_ranges(days)
        for product, by_collection in sorted(_days_by_collection(provenances).items())
        for collection, days in by_collection.items()
    }
    described = {key: value for key, value in attributes.items() if key not in _ONLY_IF_TRUE}
    described["aotflow_version"] = _distinct(made.package_version for made in kinds)
    described["aotflow_fallbacks"] = json.dumps(fallbacks, sort_keys=True)
    described["platform"] = _distinct(name for made in kinds for name in made.platforms)
    described[VERSIONS_ATTRIBUTE] = json.dumps(versions)
    if tables := _distinct(made.algorithm.tables for made in kinds):
        described["aotflow_tables"] = tables
    if collections:
        described["aotflow_collections"] = json.dumps(collections)
    if warnings := mixtures(provenances):
        described[MIXED_ATTRIBUTE] = " ".join(warnings)
    if any(made.simulated for made in kinds):
        described["simulated"] = SIMULATED
    return described
