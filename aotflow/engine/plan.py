"""Decide from file names alone which days a run covers."""

from dataclasses import dataclass, field
from datetime import date

from aotflow.core.errors import InputError, SettingsError
from aotflow.engine.job import Job
from aotflow.engine.options import JobOptions
from aotflow.files.listing import Inputs
from aotflow.files.locations import Storage
from aotflow.readers.granule import Content
from aotflow.readers.opening import any_file, incompleteness
from aotflow.sources.catalog import Catalog
from aotflow.sources.inputs import open_inputs
from aotflow.sources.search import Search
from aotflow.store import time_axis


@dataclass(frozen=True)
class Plan:
    """The days of a run, and the catalog that has their granules."""

    catalog: Catalog
    days: list[date]
    storage: Storage  # reaches the granules
    merge_platforms: bool
    misdated: dict[str, str] = field(default_factory=dict)  # why each granule is refused
    search: Search | None = None  # if the granules come from a service
    notes: list[str] = field(default_factory=list)  # warnings about the inputs

    @property
    def content(self) -> Content:
        return self.catalog.formats[0].content

    @property
    def format_titles(self) -> list[str]:
        return [format.title for format in self.catalog.formats]


def _misdated(catalog: Catalog, days: list[date]) -> dict[str, str]:
    """A refusal for each granule whose name gives a day that no store can hold."""
    return {
        granule.name: (
            f"{any_file(granule)} is dated {day}, and VIIRS data lie between "
            f"{time_axis.FIRST_DAY} and {time_axis.LAST_DAY}. Restore its name, or remove it."
        )
        for day in days
        if not time_axis.is_on_axis(day)
        for granule in catalog.granules(day)
    }


def _first_unusable(catalog: Catalog) -> str:
    """To follow a refusal: a file that cannot be used may be the very one that is missing."""
    return next((f" Also, {message}" for message in catalog.unusable.values()), "")


def _refuse_double_counting(catalog: Catalog, day: date, merge_platforms: bool) -> None:
    """Refuse a day of several satellites unless that is asked for, and scans in two formats."""
    if not merge_platforms and len(platforms := sorted(catalog.platforms(day))) > 1:
        raise InputError(
            f"{day} has granules from {' and '.join(each.label for each in platforms)}. "
            f"Choose one with --platform {platforms[0]}, or use --merge-platforms."
        )
    if len(catalog.formats) > 1:
        catalog.granules(day)  # raises if two formats overlap


def _doubts_about_content(catalog: Catalog, chosen_format: str | None) -> list[str]:
    """A warning if finished AOT was picked from mixed inputs, as where the M bands are gone."""
    format = catalog.formats[0]
    if format.content != "aot" or chosen_format or not catalog.ignored:
        return []
    return [
        f"The inputs hold no M bands to retrieve from, so the finished AOT of {format.title} is "
        f"gridded instead. Add the bands, or confirm this with --format {format.name}."
    ]


def _plan_inputs(inputs: Inputs, contents: tuple[Content, ...], options: JobOptions) -> Plan:
    """The plan for files that the user has named."""
    selection = options.selection
    first, last = selection.span
    catalog, storage = open_inputs(
        inputs,
        options.storage.inputs,
        contents,
        selection.format,
        selection.platform,
        (first, last),
    )
    available = catalog.days
    if not (chosen := [day for day in available if first <= day <= last]):
        raise InputError(
            "No granule lies between --start and --end. "
            f"The inputs cover {available[0]} to {available[-1]}.{_first_unusable(catalog)}"
        )
    misdated = _misdated(catalog, chosen)
    if not (days := [day for day in chosen if time_axis.is_on_axis(day)]):
        raise InputError(min(misdated.values()))
    for day in days:
        _refuse_double_counting(catalog, day, selection.merge_platforms)
    notes = catalog.notes + _doubts_about_content(catalog, selection.format)
    return Plan(catalog, days, storage, selection.merge_platforms, misdated, notes=notes)


def _plan_search(search: Search, merge_platforms: bool) -> Plan:
    """The plan for what a service has."""
    catalog = search.catalog()
    days = search.days_in(catalog)
    notes = search.absences(days) + catalog.notes
    return Plan(catalog, days, search.service.storage, merge_platforms, search=search, notes=notes)


def make_plan(inputs: Inputs | None, contents: tuple[Content, ...], options: JobOptions) -> Plan:
    """List the inputs or search the source, and choose the days to run.

    Of the `contents`, the first found is used.
    """
    if inputs is not None and options.selection.source is not None:
        raise SettingsError("Both inputs and --source are given. Leave out one of them.")
    if inputs is not None:
        return _plan_inputs(inputs, contents, options)
    if search := options.search(contents):
        return _plan_search(search, options.selection.merge_platforms)
    raise SettingsError(
        "There are no inputs. Give files, folders or URLs, or --source with --platform, --start "
        "and --end."
    )


def require_a_complete_granule(plan: Plan, job: Job) -> None:
    """Refuse inputs of which every granule lacks a file."""
    first = None
    for day in plan.days:
        for granule in plan.catalog.granules(day):
            if (message := incompleteness(granule)) is None or job.skips(granule):
                return
            first = first or message
    raise InputError(f"{first}{_first_unusable(plan.catalog)}")
