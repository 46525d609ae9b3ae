"""Write NOAA's HDF5 layout: names, groups, attributes, granule slots and fill values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import deflate
import h5py
import numpy as np

from aotflow.core.bands import SCAN_SECONDS, SCANS_PER_GRANULE
from aotflow.core.clocks import iet_from_utc
from aotflow.core.scene import SIMULATED
from aotflow.simulate import orbit
from aotflow.simulate.observation import Observation, day_night_flag

# Fill values by type: a scan that does not exist, a missing value, the on-board bow-tie trim.
ABSENT = {"u1": 249, "u2": 65529, "f4": -999.3, "i8": -993}
MISSING, TRIMMED = 65534, 65533


@dataclass(frozen=True)
class Product:
    """One granule of one product."""

    group: str  # such as VIIRS-M1-SDR
    images: Mapping[str, np.ndarray]  # with the rows of the scans that exist
    vectors: Mapping[str, np.ndarray]


def scan_vectors(scans: np.ndarray) -> dict[str, np.ndarray]:
    """What a geolocation product says of its scans."""
    start = iet_from_utc(scans)
    spare = (0, SCANS_PER_GRANULE - scans.size)
    times = {"StartTime": start, "MidTime": start + round(SCAN_SECONDS * 5e5)}
    padded = {name: np.pad(iet, spare, constant_values=ABSENT["i8"]) for name, iet in times.items()}
    return padded | {"NumberOfScans": np.array([scans.size], np.int32)}


def _span(granules: Sequence[Observation]) -> tuple[datetime, datetime]:
    """When the granules' first scan starts, and when their last one ends."""
    start = granules[0].scans[0].item()
    end = granules[-1].scans[-1].item() + timedelta(seconds=SCAN_SECONDS)
    return start, end


def file_name(roles: Sequence[str], granules: Sequence[Observation]) -> str:
    """NOAA's name for a file with these products of these granules."""
    start, end = _span(granules)
    clocks = (f"{time:%H%M%S}{time.microsecond // 100_000}" for time in (start, end))
    return (
        f"{'-'.join(sorted(roles))}_{granules[0].swath.platform}_d{start:%Y%m%d}_t{next(clocks)}"
        f"_e{next(clocks)}_b{orbit.orbit_number(granules[0].scans[0]):05}"
        f"_c{end + timedelta(hours=2):%Y%m%d%H%M%S%f}_aotf_simulated.h5"
    )


def _annotate(node: Any, **attributes: Any) -> None:
    """Set attributes as NOAA does: each is a two-dimensional array, and text is bytes."""
    for name, value in attributes.items():
        node.attrs[name] = np.reshape(
            np.bytes_(value) if isinstance(value, str) else value, (-1, 1)
        )


def _describe(file: h5py.File, group: str, granules: Sequence[Observation]) -> None:
    """Add a product's metadata under Data_Products, for the aggregate and for each granule."""
    products = file.create_group(f"Data_Products/{group}")
    _annotate(products, Instrument_Short_Name="VIIRS", N_Collection_Short_Name=group)
    aggregate = products.create_dataset(f"{group}_Aggr", (1,), h5py.ref_dtype)
    _annotate(aggregate, AggregateNumberGranules=np.uint64(len(granules)))
    for edge, time in zip(("Beginning", "Ending"), _span(granules), strict=True):
        number = np.uint64(orbit.orbit_number(np.array(time, "datetime64[us]")))
        facts = {"Date": f"{time:%Y%m%d}", "Time": f"{time:%H%M%S.%f}Z", "OrbitNumber": number}
        _annotate(aggregate, **{f"Aggregate{edge}{name}": value for name, value in facts.items()})
    for index, granule in enumerate(granules):
        start = granule.scans[0].item()
        swath = granule.swath
        # The corners and the middle of each side.
        row, column = (length // 2 for length in swath.shape)
        ring = ([0, 0, 0, row, -1, -1, -1, row], [0, column, -1, -1, -1, column, 0, 0])
        _annotate(
            products.create_dataset(f"{group}_Gran_{index}", (1,), h5py.regionref_dtype),
            Beginning_Date=f"{start:%Y%m%d}",
            Beginning_Time=f"{start:%H%M%S.%f}Z",
            N_Beginning_Time_IET=iet_from_utc(granule.scans[:1]).astype(np.uint64),
            N_Number_Of_Scans=np.int32(granule.scans.size),
            N_Day_Night_Flag=day_night_flag([granule]),
            **{f"G-Ring_{name.title()}": swath[name][ring] for name in ("latitude", "longitude")},
        )


def _write_image(group: h5py.Group, name: str, slots: list[np.ndarray]) -> None:
    """Write an image as one deflated chunk for each granule.

    libdeflate is quicker than HDF5, and frees the GIL."""
    rows, columns = slots[0].shape
    dtype = slots[0].dtype
    dataset = group.create_dataset(
        name,
        (rows * len(slots), columns),
        dtype,
        chunks=(rows, columns),
        compression="gzip",
        shuffle=True,
    )
    for index, slot in enumerate(slots):
        planes = np.ascontiguousarray(slot.reshape(-1, 1).view(np.uint8).T)
        dataset.id.write_direct_chunk((index * rows, 0), deflate.zlib_compress(planes, 4))


def _fill_slot(image: np.ndarray, scans: int) -> np.ndarray:
    """Pad an image to a whole slot, with the fill value of scans that do not exist."""
    spare = (SCANS_PER_GRANULE - scans) * len(image) // scans
    return np.pad(image, ((0, spare), (0, 0)), constant_values=ABSENT[image.dtype.str[1:]])


def write_file(
    folder: Path, products: Mapping[str, Sequence[Product]], granules: Sequence[Observation]
) -> Path:
    """Write one HDF5 file, which gets its name only once it is complete.

    `products` gives, for each role in the file, a product for each of the `granules`.
    """
    path = folder / file_name([*products], granules)
    draft = path.with_suffix(".part")
    with h5py.File(draft, "w", userblock_size=1024) as file:
        _annotate(file, Platform_Short_Name=granules[0].swath.platform.upper(), Simulated=SIMULATED)
        _annotate(file, Simulated_Sampling=np.int32(granules[0].sampling))
        for parts in products.values():
            group = file.create_group(f"All_Data/{parts[0].group}_All")
            for name in parts[0].images:
                pairs = zip(parts, granules, strict=True)
                _write_image(
                    group, name, [_fill_slot(p.images[name], g.scans.size) for p, g in pairs]
                )
            for name in parts[0].vectors:
                group[name] = np.concatenate([part.vectors[name] for part in parts])
            _describe(file, parts[0].group, granules)
    return draft.replace(path)
