"""A user's own test of pixels in `run`."""

import functools
import threading
from textwrap import dedent

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import aotflow
from aotflow.products.aerosol.screen import Screen
from tests.support.archives import THAW_DAYS
from tests.support.commands import aotflow_command, refusal
from tests.support.cubes import loaded
from tests.support.runs import COARSE, run

DAY = {"start": THAW_DAYS[1], "end": THAW_DAYS[1]}
SCREENS = """
import numpy as np

from limits import WARM

LEAST = np.array([0.1, 0.2])


def helper(pixels):
    return pixels.M07 > LEAST[0]


def warm(pixels, margin=2):
    # Cold ground may hide snow.
    return helper(pixels) & (pixels.M15 > WARM + margin)
"""


def far_from_cold(pixels):
    is_cold = pixels.M15.values < 275
    return ~ndimage.maximum_filter(is_cold | pixels.snow.values, 11, mode="constant")


far_from_cold.halo = 5


def test_a_screen_with_a_halo_equals_the_same_test_on_the_whole_orbit(pristine, store, client):
    run(pristine, store, screen=far_from_cold, keep="filled", **DAY)
    pixels = aotflow.retrieve(aotflow.open_granules(pristine, **DAY), config=COARSE).compute()
    passes = far_from_cold(pixels)
    expected = aotflow.grid_daily(pixels.assign(aot550=pixels.aot550.where(passes)))
    found = loaded(store)
    xr.testing.assert_allclose(found[[*expected]], expected, atol=1e-6)
    assert found.screened_count.sum() == ((pixels.aot_quality == 0) & ~passes).sum() > 0
    assert found.aot550_count.sum() > 0
    assert aotflow.seasonal_mean(found).screened_count.sum() == found.screened_count.sum()

    kept = xr.concat(aotflow.open_kept(store), "y")
    np.testing.assert_array_equal(kept.aot_quality, np.maximum(pixels.aot_quality, 2 * ~passes))
    assert kept.attrs["aotflow_screen"] == found.attrs["aotflow_screen"]
    assert found.attrs["aotflow_screen"].startswith("far_from_cold (halo 5, checksum ")
    assert "maximum_filter" in found.attrs["aotflow_screen_source"]


@pytest.fixture
def screens(tmp_path):
    """A file of screens, which imports one beside it."""
    (tmp_path / "limits.py").write_text("WARM = 278\n")
    (tmp_path / "screens.py").write_text(SCREENS)
    return tmp_path / "screens.py"


@pytest.mark.slow
def test_the_command_takes_a_file_resumes_and_refuses_a_change(pristine, store, screens):
    (config := screens.with_name("coarse.toml")).write_text("[grid]\nresolution = 2.5\n")
    command = ("run", pristine, "-o", store, "--config", config, "--workers", 1)
    screen = ("--screen", f"{screens}:warm")
    aotflow_command(*command, *screen, "--end", THAW_DAYS[0])
    screens.write_text(SCREENS.replace("# Cold ground may hide snow.", "\n"))
    aotflow_command(*command, *screen)
    assert loaded(store).sizes["time"] == 3
    assert loaded(store).screened_count.sum() > 0

    screens.with_name("limits.py").write_text("WARM = 280.0\n")
    assert 'was made with screen = "warm (halo 0' in refusal(*command, *screen)
    assert "was made with screen" in refusal(*command)


def test_a_store_without_a_screen_takes_none(pristine, store, client):
    run(pristine, store, **DAY)
    with pytest.raises(aotflow.StoreError, match="was made with screen = null, not"):
        run(pristine, store, screen=far_from_cold)


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ("\nimport numpy", "\n\n\nUNUSED = 1\nimport numpy", True),
        ("pixels.M07 > LEAST[0]", "(pixels.M07>LEAST[ 0 ])  # a remark", True),
        ("M15 >", "M15 >=", False),
        ("margin=2", "margin=3", False),
        ("0.1, 0.2", "0.15, 0.2", False),
        ("M07 >", "M08 >", False),
        ("margin)\n", "margin)\nwarm.halo = 1\n", False),
    ],
)
def test_whatever_can_change_the_answer_changes_the_checksum(screens, old, new, is_same):
    before = Screen.of(f"{screens}:warm")
    screens.write_text(SCREENS.replace(old, new))
    assert (Screen.of(f"{screens}:warm").label == before.label) == is_same


HIDING_PLACES = {
    "numba": "import numba\n@numba.njit\ndef g(t): return t > 270\ndef f(p): return g(p)",
    "cache": "import functools\n@functools.cache\ndef g(): return 270\ndef f(p): return g()",
    "vectorize": "import numpy\ng = numpy.vectorize(lambda t: t > 270)\ndef f(p): return g(p)",
    "init": "class C:\n def __init__(self): self.t = 270\ndef f(p): return C().t",
    "factory": "from dataclasses import *\n@dataclass\nclass C:\n"
    " t: int = field(default_factory=lambda: 270)\ndef f(p): return C().t",
    "property": "class C:\n @property\n def t(self): return 270\ndef f(p): return C().t",
    "defaultdict": "import collections\nd = collections.defaultdict(lambda: 270)\nf = lambda p: d",
    "named tuple": "import typing\nclass C(typing.NamedTuple):\n t: int\n"
    " def __call__(self, p): return 270\nf = C(1)",
    "table": "def a(): 1\ndef b(): 2\nd = [a, b, a if 270 < 280 else b]\nf = lambda p: d",
    "bound": "g = {1: 270}.get\ndef f(p): return g(1)",
    "scipy": "from scipy.interpolate import interp1d\ng = interp1d([0, 1], [0, 270])\n"
    "def f(p): return g(p)",
}


@pytest.mark.parametrize("source", HIDING_PLACES.values(), ids=HIDING_PLACES)
def test_a_threshold_is_found_wherever_it_lies(screens, source):
    labels = []
    for text in (source, source, source.replace("270", "290")):
        screens.write_text(text)
        labels.append(Screen.of(f"{screens}:f").label)
    assert labels[0] == labels[1] != labels[2]


def test_a_module_of_the_users_counts_whole_and_is_imported_at_the_top(screens, monkeypatch):
    (screens.parent / "folder").mkdir()
    (screens.parent / "folder" / "limits.py").write_text("WARM = 270")
    screens.write_text("import folder.limits\ndef f(p): return getattr(folder.limits, 'WARM')")
    before = Screen.of(f"{screens}:f").label
    monkeypatch.setattr("folder.limits.WARM", 290)
    assert Screen.of(f"{screens}:f").label != before
    screens.write_text("def f(p):\n import numpy\n from limits import WARM")
    with pytest.raises(aotflow.SettingsError, match=r"imports limits within itself\. Move"):
        Screen.of(f"{screens}:f")


def test_a_wrapper_takes_the_halo_of_the_screen_that_it_calls():
    assert Screen.of(lambda pixels: far_from_cold(pixels)).halo == 5
    assert Screen.of(functools.partial(far_from_cold)).halo == 5


class Above:
    def __init__(self, limit):
        self.limit = limit

    def __call__(self, pixels):
        return self.limit < pixels.M15


def above(pixels, limit):
    return limit < pixels.M15


def without_source(limit):
    names = {}
    exec(dedent(f"def above(pixels): return pixels.M15 > {limit}"), names)
    return names["above"]


@pytest.mark.parametrize(
    "make",
    [
        Above,
        lambda limit: Above(limit).__call__,
        lambda limit: functools.partial(above, limit=limit),
        lambda limit: lambda pixels: above(pixels, limit),
        lambda limit: functools.partial(above, limit=xr.DataArray(limit)),
        without_source,
    ],
    ids=["instance", "method", "partial", "closure", "xarray", "no source"],
)
def test_every_kind_of_callable_is_told_by_its_values(make):
    assert Screen.of(make(270)).label == Screen.of(make(270)).label != Screen.of(make(271)).label


def test_a_file_that_was_edited_after_its_import_does_not_vouch_for_the_old_code(screens):
    from aotflow.products.aerosol.screen import find_function

    stale = find_function(f"{screens}:warm")
    screens.write_text(SCREENS.replace("M15 >", "M15 <"))
    assert Screen.of(stale).label != Screen.of(f"{screens}:warm").label


def overwriting(pixels):
    pixels.aot550.values[:] = 0


@pytest.mark.parametrize(
    ("screen", "message"),
    [
        (lambda pixels: pixels.M99 > 0, r"raised AttributeError at line \d+: .*M99"),
        (lambda pixels: pixels.where(pixels.M15 > 0), "returned a Dataset. It must return True"),
        (lambda pixels: pixels.M15, "returned float32"),
        (lambda pixels: pixels.snow[1:], "returned bool of shape"),
        (overwriting, "read-only"),
    ],
)
def test_a_faulty_screen_stops_the_run_once(pristine, store, client, screen, message):
    with pytest.raises(aotflow.SettingsError, match=message):
        run(pristine, store, screen=screen)
    assert not store.exists()


LOCK = threading.Lock()


def wide(pixels): ...


wide.halo = 500


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"screen": "screens.py"}, "Write FILE.py:NAME"),
        ({"screen": "absent.py:warm"}, "absent.py does not exist"),
        ({"screen": "screens.py:wram"}, "Did you mean 'warm'"),
        ({"screen": "no_such_module:warm"}, "Cannot load no_such_module"),
        ({"screen": True}, "is a function"),
        ({"screen": wide}, "Give 0 to 48 pixels"),
        ({"screen": lambda pixels: LOCK}, "cannot be sent to workers"),
        ({"screen": above, "profile": "thaw"}, "the thaw has places"),
    ],
)
def test_a_wrong_screen_is_refused_at_once(pristine, store, screens, monkeypatch, options, message):
    monkeypatch.chdir(screens.parent)
    with pytest.raises(aotflow.SettingsError, match=message):
        run(pristine, store, **options)
    assert not store.exists()
