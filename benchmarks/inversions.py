"""The inversions' kernels beside their plain NumPy references: speed and agreement.

python -m benchmarks.inversions [--pixels 20000] [--avx2]
"""

import argparse
import time
from collections.abc import Callable

import numpy as np

from aotflow.aerosol.inversion_settings import Errors
from aotflow.aerosol.land_inversion import invert_land
from aotflow.aerosol.ocean_inversion import invert_ocean
from aotflow.aerosol.retrieval import Pixels
from aotflow.aerosol.selection import Selection
from aotflow.config import Settings
from aotflow.core.bands import Platform
from aotflow.optics.conditions import gather_conditions
from aotflow.optics.sea import sea_state
from aotflow.simulate import orbit
from benchmarks.granules import WORLDS, sunlit_stretch
from benchmarks.processor import choose_processor
from benchmarks.rough_scene import observe_roughly
from tests.reference import land, ocean, samples

_BATCH = 500  # pixels that a reference can hold at once


def _timed(function: Callable[[], np.ndarray]) -> tuple[np.ndarray, float]:
    started = time.process_time()
    return function(), time.process_time() - started


def _granule_pixels(size: int) -> tuple[Pixels, Pixels]:
    """Consecutive clear pixels of the speed benchmark's scene, on land and at sea."""
    scans = orbit.scan_times(sunlit_stretch(1)[0])
    on_land, at_sea = (
        Selection(observe_roughly(WORLDS[world], scans).swath, Settings())
        for world in ("land", "ocean")
    )
    surfaces = (
        (on_land.land, on_land.land_tests, samples.land_pixels(1)),
        (at_sea.sea, at_sea.ocean_tests, samples.ocean_pixels(1)),
    )
    return tuple(
        {name: sample(name)[tests.usable][:size] for name in names}
        for sample, tests, names in surfaces
    )


def _by_reference(reference: Callable, pixels: Pixels) -> np.ndarray:
    starts = range(0, pixels["M05"].size, _BATCH)
    batches = ({name: each[n : n + _BATCH] for name, each in pixels.items()} for n in starts)
    return np.concatenate([reference(batch)[0] for batch in batches])


def _row(name: str, size: int, kernel: Callable, reference: Callable) -> str:
    kernel()  # compiles it, and loads the tables
    (expected, slow), (found, fast) = _timed(reference), _timed(kernel)
    agreed = np.isclose(found, expected, rtol=0, atol=0.002, equal_nan=True).mean()
    return (
        f"{name:8}{fast / size * 1e6:8.2f}{slow / size * 1e6:8.0f}{slow / fast:8.0f}"
        f"{np.isfinite(found).mean():8.0%}  {agreed:.3%}"
    )


def _compare(title: str, on_land: Pixels, at_sea: Pixels) -> None:
    size = on_land["M05"].size
    dry, wet = gather_conditions(on_land.get), gather_conditions(at_sea.get)
    state, everything = sea_state(at_sea.get), np.ones(size, bool)

    def land_kernel() -> np.ndarray:
        return invert_land(dry, Platform.SNPP, land.RATIOS[:, None], everything).aot550

    def ocean_kernel() -> np.ndarray:
        return invert_ocean(wet, Platform.SNPP, state, Errors(), everything).aot550

    print(f"\n{size:,} {title}, in µs for each")
    print(f"{'':8}{'kernel':>8}{'NumPy':>8}{'ratio':>8}{'solved':>8}  within 0.002")
    print(_row("land", size, land_kernel, lambda: _by_reference(land.invert_land, on_land)))
    print(_row("ocean", size, ocean_kernel, lambda: _by_reference(ocean.invert_ocean, at_sea)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pixels", type=int, default=20_000)
    parser.add_argument("--avx2", action="store_true", help="keep Numba and NumPy from AVX-512")
    arguments = parser.parse_args()
    print(choose_processor(arguments.avx2))
    size = arguments.pixels
    _compare("pixels of a granule", *_granule_pixels(size))
    # These share no table rows with their neighbours: the worst case for the caches.
    _compare("random pixels", samples.land_pixels(size), samples.ocean_pixels(size))


if __name__ == "__main__":
    main()
