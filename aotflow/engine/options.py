"""The options that every job shares, made once from a call or a command and passed on whole."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from typing import Any, Literal, Self, TypeVar, get_args

from aotflow.core.bands import Platform
from aotflow.core.dates import DayLike, parse_span
from aotflow.core.errors import SettingsError, suggest
from aotflow.core.names import as_spelled
from aotflow.core.region import NEIGHBOUR_MARGIN, Region
from aotflow.files.locations import PathLike, Storage
from aotflow.readers.granule import Content
from aotflow.readers.registry import FORMATS
from aotflow.sources.search import Search
from aotflow.sources.services import Query, offered_format, open_service
from aotflow.store import time_axis
from aotflow.store.folder import Folder

T = TypeVar("T")
Redo = Literal["all", "outdated"]


@dataclass(frozen=True)
class SelectionOptions:
    """Which of the inputs are used, or what is asked of the `source` in their place."""

    start: DayLike | None = None
    end: DayLike | None = None
    bbox: str | Sequence[float] | None = None
    format: str | None = None
    platform: str | None = None
    merge_platforms: bool = False
    source: str | None = None

    def __post_init__(self) -> None:
        if self.format:
            object.__setattr__(self, "format", as_spelled(self.format, FORMATS))

    @property
    def region(self) -> Region | None:
        return None if self.bbox is None else Region.parse(self.bbox)

    @property
    def span(self) -> tuple[date, date]:
        """The first and the last day."""
        return parse_span(self.start, self.end)

    @property
    def closed_span(self) -> tuple[date, date]:
        """The first and the last day, which a service must both be told."""
        if self.start is None or self.end is None:
            raise SettingsError(
                "--source needs --start and --end. Give them like --start 2015-04-01 --end "
                "2015-05-31."
            )
        for day in self.span:
            if not time_axis.is_on_axis(day):
                raise SettingsError(
                    f"VIIRS data lie between {time_axis.FIRST_DAY} and {time_axis.LAST_DAY}, and "
                    f"{day} does not. Check --start and --end."
                )
        return self.span


@dataclass(frozen=True)
class ClusterOptions:
    """Where the work is done."""

    workers: int | None = None
    scheduler: str | None = None
    dashboard: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and (self.workers < 1 or self.scheduler):
            raise SettingsError("Give --workers of 1 or more, or --scheduler, but not both.")


@dataclass(frozen=True, repr=False)
class StorageOptions:
    """How remote files are reached. These may be secrets, hence no `repr`."""

    storage_options: dict[str, Any] | None = None
    output_options: dict[str, Any] | None = None

    @property
    def inputs(self) -> Storage:
        return Storage(self.storage_options or {})

    def store(self, location: PathLike | None) -> Folder:
        """A store, which takes the inputs' options unless it has its own."""
        if location is None:
            raise SettingsError('There is no store to write. Give one, such as output="aot.zarr".')
        own = self.output_options
        return Folder.at(location, self.storage_options if own is None else own)


@dataclass(frozen=True)
class RedoOptions:
    """Which finished days are made again."""

    redo: Redo | None = None  # though their inputs are the same
    replace: bool = False  # though their inputs have become fewer

    def __post_init__(self) -> None:
        if self.redo not in (None, *get_args(Redo)):
            raise SettingsError(f"There is no redo '{self.redo}'. Use 'all' or 'outdated'.")


def _pick(group: type[T], arguments: Mapping[str, Any]) -> T:
    names = [field.name for field in fields(group)]  # type: ignore[arg-type]
    return group(**{name: arguments[name] for name in names if name in arguments})


@dataclass(frozen=True)
class JobOptions:
    """All the options that `run`, `run_snow` and `calibrate` have in common."""

    selection: SelectionOptions = SelectionOptions()
    cluster: ClusterOptions = ClusterOptions()
    storage: StorageOptions = StorageOptions()
    days: RedoOptions = RedoOptions()

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """The shared options among a function's arguments, found by their names."""
        return cls(
            _pick(SelectionOptions, arguments),
            _pick(ClusterOptions, arguments),
            _pick(StorageOptions, arguments),
            _pick(RedoOptions, arguments),
        )

    def search(self, contents: Sequence[Content]) -> Search | None:
        """What to ask of the source, if there is one. It gives the first of the `contents`."""
        selection = self.selection
        if selection.source is None:
            return None
        first, last = selection.closed_span
        if selection.platform is None:
            raise SettingsError("--source needs --platform. Give npp, j01 or j02.")
        platform = Platform.parse(selection.platform)
        region = selection.region
        nearby = region.widened(NEIGHBOUR_MARGIN) if region else None
        service = open_service(selection.source, self.storage.storage_options)
        format = offered_format(service, contents, selection.format)
        return Search(service, Query(format, platform, first, last, nearby), region)


def kinds_to_keep(keep: str | Iterable[str], known: Sequence[str]) -> set[str]:
    """The kinds of product that a `keep` argument names, which must be among those known."""
    kinds = {as_spelled(kind, known) for kind in ([keep] if isinstance(keep, str) else keep)}
    if unknown := sorted(kinds - {*known}):
        raise SettingsError(f"Cannot keep '{unknown[0]}'. {suggest(unknown[0], [*known])}")
    return kinds
