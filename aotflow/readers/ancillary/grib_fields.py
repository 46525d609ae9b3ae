"""Find the fields of a GRIB file that we can use, from their headers alone.

The search of ecCodes reads every message whole, and finds the v wind that shares a message with u
only in a process-wide mode that threads cannot share.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from aotflow.readers.ancillary.quantities import QUANTITIES

_ECMWF, _ECMWF_TABLE = 98, 128
_EDITION_1 = {
    each.grib1[0]: (name, each.grib1[1]) for name, each in QUANTITIES.items() if each.grib1
}
_EDITION_2 = {
    code: (name, units) for name, each in QUANTITIES.items() for code, units in each.grib2.items()
}
_START = b"GRIB"
_END = b"7777"
_INDICATOR_LENGTH = 16
_IDENTIFICATION, _PRODUCT, _BITMAP, _DATA = 1, 4, 6, 7
_PREVIOUS_BITMAP = 254
_SURFACE, _ABOVE_GROUND = 1, 103
_FIRST_LOCAL_NUMBER = 192  # from here on, each centre has its own meanings
_AT_ONE_TIME = (0, 1, 10)  # edition 1's indicators of a time range
_IS_LONG, _LONG_UNIT = 0x800000, 120  # how ECMWF fits a long message's length into edition 1


class Field(NamedTuple):
    """A field of one of our quantities."""

    quantity: str
    units: str
    offsets: tuple[int, ...]  # of its message, and in edition 2 of its sections


def recognises(signature: bytes) -> bool:
    """Whether a file that begins so is GRIB."""
    return signature.startswith(_START) and signature[7:8] in (b"\x01", b"\x02")


def _number(content: Any, start: int, length: int) -> int:
    return int.from_bytes(content[start : start + length])


def _edition(content: Any, start: int) -> int:
    return _number(content, start + 7, 1)


def _closing(content: Any, start: int) -> int:
    """Where the mark lies that ends a message."""
    is_old = _edition(content, start) == 1
    length = _number(content, start + 4, 3) if is_old else _number(content, start + 8, 8)
    end = start + length - len(_END)
    if is_old and length & _IS_LONG and content[end : end + len(_END)] != _END:
        rounded_up = start + (length - _IS_LONG) * _LONG_UNIT
        end = content.rfind(_END, rounded_up - _LONG_UNIT, rounded_up + len(_END))
    if end <= start or content[end : end + len(_END)] != _END:
        raise ValueError("it is truncated")
    return end


def _old_fields(content: Any, start: int) -> Iterator[Field]:
    """The field in a message of edition 1, if it is one of ERA5's that we can use."""
    product = content[start + 8 : start + 36]
    table, centre, parameter, surface, time_range = (product[n] for n in (3, 4, 8, 9, 20))
    is_known = (centre, table, surface) == (_ECMWF, _ECMWF_TABLE, _SURFACE)
    if is_known and time_range in _AT_ONE_TIME and parameter in _EDITION_1:
        yield Field(*_EDITION_1[parameter], (start,))


def _meaning(content: Any, sections: dict[int, int]) -> tuple[str, str] | None:
    """The quantity and the units of a field of edition 2; None if we have no use for it."""
    product = content[sections[_PRODUCT] : sections[_PRODUCT] + 28]
    if _number(product, 7, 2):  # only template 4.0 is one value at one time
        return None
    centre = _number(content, sections[_IDENTIFICATION] + 5, 2)
    if product[10] >= _FIRST_LOCAL_NUMBER and centre != _ECMWF:
        return None
    surface = product[22]
    height = _number(product, 24, 4) / 10 ** product[23] if surface == _ABOVE_GROUND else 0
    return _EDITION_2.get((content[sections[0] + 6], product[9], product[10], surface, height))


def _new_fields(content: Any, start: int, end: int) -> Iterator[Field]:
    """The usable fields in a message of edition 2. Later fields repeat only what differs."""
    sections = {0: start}
    offset = start + _INDICATOR_LENGTH
    while offset < end:
        length = _number(content, offset, 4)
        number = content[offset + 4]
        if not 5 <= length <= end - offset:
            raise ValueError("a section has an impossible length")
        if number != _BITMAP or content[offset + 5] != _PREVIOUS_BITMAP:
            sections[number] = offset
        if number == _DATA and (meaning := _meaning(content, sections)):
            yield Field(*meaning, tuple(sections[each] for each in sorted(sections)))
        offset += length


def find_fields(content: Any) -> Iterator[Field]:
    """The usable fields of a mapped file. Raises `ValueError` if it is damaged."""
    start = 0
    while start >= 0:
        end = _closing(content, start)
        if _edition(content, start) == 1:
            yield from _old_fields(content, start)
        else:
            yield from _new_fields(content, start, end)
        start = content.find(_START, end)


def message_of(content: Any, offsets: tuple[int, ...]) -> bytes:
    """A message that holds just the field with these `Field.offsets`."""
    start, *sections = offsets
    if not sections:
        return content[start : _closing(content, start) + len(_END)]
    body = b"".join(content[at : at + _number(content, at, 4)] for at in sections) + _END
    return content[start : start + 8] + (_INDICATOR_LENGTH + len(body)).to_bytes(8) + body
