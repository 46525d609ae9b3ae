"""Land and ocean apart, the Ångström exponent, plumes and losses in the daily cube."""

import numpy as np
import pytest
import xarray as xr

import aotflow
from tests.support import breakdown
from tests.support.archives import THAW_DAYS, overpass, simulate
from tests.support.cubes import loaded

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("client")]

# Limits under which the simulated spring has every cause of loss, often several in one pixel.
STRICT = {
    "selection": {"low_sun_zenith": 38, "soil_index": 0.5, "bright_index": 0.46, "bright_m11": 0},
    "plumes": {"land_smoke_ratio": 1.6},
    "profiles": {base + "_": {"base": base, "aot_max": 0.8} for base in ("eps", "enhanced")},
}


@pytest.fixture(scope="module")
def coast(tmp_path_factory):
    """The smog, the snow line and the Yellow Sea."""
    return simulate(tmp_path_factory.mktemp("coast"), overpass(THAW_DAYS[1]))


@pytest.mark.parametrize(("profile", "worst"), [("eps_", 0), ("eps_", 1), ("enhanced_", 0)])
def test_the_breakdown_is_the_lazy_retrieval_binned(coast, store, profile, worst):
    config = STRICT | {"grid": {"resolution": 2.5, "include_degraded": bool(worst)}}
    aotflow.run(coast, store, profile=profile, config=config)
    pixels = breakdown.pixel_table(coast, profile, config)
    expected = breakdown.binned(breakdown.columns(pixels, worst), breakdown.by_box(pixels, 2.5))
    assert [*expected] == breakdown.NAMES
    totals = expected.filter(like="_count").sum()
    empty = ["low_sun_count"] if worst else []
    empty += ["doubtful_fit_count"] if profile == "eps_" else []
    assert [*totals.index[totals == 0]] == empty
    assert ((expected.aot550_land_count > 0) & (expected.aot550_ocean_count > 0)).any()
    breakdown.assert_holds(loaded(store), expected)


def test_with_cells_the_means_are_of_cells_and_the_other_counts_of_pixels(coast, store):
    config = STRICT | {"grid": {"resolution": 2.5, "source": "cells"}}
    aotflow.run(coast, store, profile="eps_", config=config, keep="cells")
    cells = xr.concat([part.load() for part in aotflow.open_kept(store, "cells")], "y")
    cells = cells.drop_dims("wavelength").to_dataframe()
    high = cells.aot550.where(cells.cell_quality == 3)
    means = cells[[]].assign(
        aot550_land=high.where(cells.land_or_ocean == 0),
        aot550_ocean=high.where(cells.land_or_ocean == 1),
        angstrom_exponent=cells.angstrom_exponent.where(cells.angstrom_quality == 3),
    )
    assert means.count().all()
    means, cells = means.reset_index(drop=True), cells.reset_index(drop=True)
    breakdown.assert_holds(loaded(store), breakdown.binned(means, breakdown.by_box(cells, 2.5)))

    pixels = breakdown.pixel_table(coast, "eps_", config)
    counts = breakdown.columns(pixels).select_dtypes(np.bool_)
    breakdown.assert_holds(loaded(store), breakdown.binned(counts, breakdown.by_box(pixels, 2.5)))
