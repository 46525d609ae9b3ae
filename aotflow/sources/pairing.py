"""Put labelled files together into granules, each of which counts once."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from operator import itemgetter

from aotflow.core.bands import Platform
from aotflow.core.errors import InputError
from aotflow.files.listing import File, size_of
from aotflow.files.locations import is_local
from aotflow.files.packed import is_packed, without_compression
from aotflow.readers.granule import Format, Granule, Offer, Parts
from aotflow.sources.peeking import seems_whole

# A day also takes granules this close to it, in seconds: their rows can be its rows' neighbours.
SEAM = 8.0

# (start, end, platform, roles, created, granules, url, version), as plain values that pack well.
Entry = tuple[float, float, str, tuple[str, ...], str, int, str, str]
_Delivery = tuple[Offer, list[str]]  # a granule's share of a file, and the roles that it has


def granules_of(formats: Sequence[Format], entries: list[Entry], has_copies: bool) -> list[Granule]:
    """The granules, by platform and time. With `has_copies`, some are packed or renamed."""
    granules = [
        granule
        for format in formats
        for granule in _without_repeats(format, _pair(format, entries, has_copies))
    ]
    return sorted(granules, key=lambda granule: (granule.platform, granule.start))


def _is_compressed(file: File) -> bool:
    return without_compression(file.name) != file.name


@functools.lru_cache(2**15)  # a day is paired several times in a run
def _is_cut_short(file: File) -> bool:
    """Whether a plain, local file is not whole. Others are taken on trust."""
    return is_local(file.url) and not is_packed(file.url) and not seems_whole(file.url)


def _preference(offer: Offer, has_compressed_rival: bool) -> tuple[str, int, bool, int]:
    """A key that sorts the best copy of a delivery last.

    That is the largest, since a file is downloaded again when it was cut short. Among equals, it is
    the one that needs no unpacking and has kept its name.
    """
    created, url, version, *_ = offer
    file = File(url, version)
    if _is_compressed(file) or file.name.endswith("nc4"):  # the latter may be OPeNDAP's subset
        size = 1  # its own says nothing, so it beats only an empty file
    elif has_compressed_rival and _is_cut_short(file):
        size = 0
    else:
        size = size_of(version)
    return created, size, not is_packed(url), -len(file.name)


def _best_copies_last(offers: list[_Delivery]) -> list[_Delivery]:
    compressed = [roles for offer, roles in offers if _is_compressed(File(offer[1]))]
    return sorted(offers, key=lambda each: _preference(each[0], each[1] in compressed))


def _pair(format: Format, entries: list[Entry], has_copies: bool) -> Iterator[Granule]:
    """Cut aggregates into granules, and give each the newest file for each of its roles."""
    required = format.required_roles
    known = format.roles
    own_roles = functools.cache(lambda roles: [role for role in roles if role in known])
    by_span: dict[tuple[str, float, float], list[_Delivery]] = defaultdict(list)
    for start, end, platform, roles, created, slots, url, version in entries:
        if own := own_roles(roles):
            length = (end - start) / slots
            for slot in range(slots):
                span = (platform, start + slot * length, length)
                by_span[span].append(((created, url, version, slot, slots), own))

    spans = sorted(by_span, reverse=True)
    while spans:
        platform, start, length = span = spans.pop()
        offers = by_span[span]
        # An aggregate's name gives its granules' starts only to within a scan or two.
        while spans and spans[-1][0] == platform and spans[-1][1] - start <= min(5, length / 3):
            offers += by_span[spans.pop()]
        offers.sort(key=itemgetter(0))
        if has_copies:
            offers = _best_copies_last(offers)
        newest = {role: offer for offer, roles in offers for role in roles}
        if not required.isdisjoint(newest):
            yield Granule(format.name, Platform(platform), start, start + length, Parts(newest))


def _without_repeats(format: Format, granules: Iterable[Granule]) -> list[Granule]:
    """Of two deliveries that mostly share their scans, keep the complete one, or the longer."""
    kept: list[Granule] = []
    for granule in granules:
        if kept and not format.nominal_length and _mostly_shared(kept[-1], granule):
            rivals = (granule, kept.pop())
            kept.append(max(rivals, key=lambda g: (not format.missing(g), g.end - g.start)))
        else:
            kept.append(granule)
    return kept


def _mostly_shared(earlier: Granule, later: Granule) -> bool:
    shared = min(earlier.end, later.end) - later.start
    shorter = min(earlier.end - earlier.start, later.end - later.start)
    return earlier.platform == later.platform and shared > shorter / 2


def refuse_overlap(granules: list[Granule]) -> None:
    """Refuse scans that are present in two formats."""
    for earlier, later in pairwise(granules):
        same_scans = earlier.platform == later.platform and later.start < earlier.end - SEAM
        if same_scans and earlier.format != later.format:
            raise InputError(
                f"{later.name} is present both as {earlier.format} and as {later.format}, and "
                "would count twice. Choose one with --format."
            )
