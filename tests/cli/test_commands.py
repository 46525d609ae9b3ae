"""The commands as a newcomer uses them, and as one gets them wrong."""

import shutil
import subprocess
import sys

import matplotlib.image
import numpy as np
import pytest
import xarray as xr

import aotflow
from aotflow.cli import demo
from aotflow.simulate.natural_world import NaturalWorld
from aotflow.simulate.patterns import Places
from tests.support.archives import THAW_DAYS, overpass, simulate
from tests.support.commands import aotflow_command, refusal
from tests.support.outside import VGAC_DAY, VGAC_NIGHT, outside


def test_help_imports_nothing_heavy():
    program = "import sys, aotflow.cli.app; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True
    ).stdout.split()
    assert "typer" in modules
    assert not {"numpy", "dask", "xarray", "pydantic", "matplotlib"} & {*modules}
    assert "aotflow demo" in aotflow_command("--help").stdout


def test_a_plain_run_imports_neither_xarray_nor_the_thaw():
    program = "import sys, aotflow.products.aerosol.run; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"xarray", "pandas", "dask.array", "scipy.optimize"} & {*modules}


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(aotflow, name).__doc__ for name in aotflow.__all__)


def test_simulate_run_composite_and_map(tmp_path):
    def command(line):
        return aotflow_command(*line.split(), cwd=tmp_path).stdout

    assert "simulated granules" in command(
        "simulate in --days 2 --every 20 --sampling 16 --bbox 115,48,116,50"
    )
    planned = command("run in --output aot.zarr --dry-run")
    assert "Days: 2 from 2015-03-20 to 2015-04-09, 0 already done" in planned
    assert not (tmp_path / "aot.zarr").exists()
    report = command("run in --output aot.zarr --workers 1")
    assert report.startswith("Dashboard: http://127.0.0.1:")
    assert "2 days written" in report
    assert "2015-03 to 2015-04" in command("composite aot.zarr")
    stored = xr.open_zarr(tmp_path / "aot.zarr", group="seasons").aot550_mean.rename(season="time")
    xr.testing.assert_allclose(
        stored, aotflow.seasonal_mean(aotflow.open_daily(tmp_path / "aot.zarr")).aot550_mean
    )
    assert "Composite seasons: current" in command("status aot.zarr")

    assert "aot-2015-MAM.png" in command("map aot.zarr --view north-polar")
    assert matplotlib.image.imread(tmp_path / "aot-2015-MAM.png").std() > 0.05
    assert "It holds 2015-03, 2015-04" in refusal(
        "map", tmp_path / "aot.zarr", "--period", "2015-06", status=2
    )


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--varied"]])
def test_simulated_sites_measure_a_haze_that_varies(tmp_path, options):
    line = "--days 2 --every 3 --start 2015-04-10 --sampling 16 --bbox 115,52,116,53 --packaged"
    aotflow_command("simulate", tmp_path, *line.split(), "--sites", *options)
    first = aotflow.read_aeronet(tmp_path / "aeronet").groupby("site", observed=True).first()
    expected = [
        NaturalWorld().aot550(Places(*np.array([[site.latitude], [site.longitude]])), day)[0]
        for site, day in zip(first.itertuples(), first["time"].dt.date, strict=True)
    ]
    np.testing.assert_allclose(first["aot550"], expected, rtol=0.15)


def test_the_demo_prints_the_commands_that_it_runs(monkeypatch, capsys, tmp_path):
    calls = []
    for name in ("simulate", "run", "composite", "draw"):
        monkeypatch.setattr(demo, name, lambda *given, **named: calls.append((given, named)))
    demo.demo(tmp_path)
    printed = capsys.readouterr().out
    lines = [line for line in printed.splitlines() if line.startswith("$ aotflow")]
    for line, (given, named) in zip(lines, calls, strict=True):
        values = np.hstack([*given, *(named.get(key, []) for key in ("bbox", "output", "profile"))])
        assert {*map(str, values)} <= {*line.split()}
    assert "--profile thaw" in lines[1]
    assert "shares the retrieval's physics" in printed


def test_the_real_files(tmp_path):
    day, night = outside(VGAC_DAY), outside(VGAC_NIGHT)
    report = aotflow_command("run", night, "-o", tmp_path / "aot.zarr", "--workers", 1).stdout
    assert "Nothing to retrieve (night), so the days are empty." in report
    assert aotflow.open_daily(tmp_path / "aot.zarr").aot550_count.sum() == 0
    aotflow.run(day.parent, tmp_path / "aot.zarr")
    aotflow_command(
        "map", tmp_path / "aot.zarr", "--period", "2018-11-01", "-o", tmp_path / "day.pdf"
    )
    assert (tmp_path / "day.pdf").read_bytes().startswith(b"%PDF")


@pytest.fixture(scope="module")
def singles(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("singles"), overpass(THAW_DAYS[0])[:1], packaged=False)


@pytest.mark.parametrize(
    ("removed", "options", "status", "message"),
    [
        ("*.h5", [], 1, "No VIIRS granules among the 1 files"),
        ("SVM05*", [], 1, "has no matching SVM05 file. Add it to the inputs."),
        ("GMTCO*", [], 1, "has no matching GMTCO file. Add it to the inputs."),
        ("nothing", ["--profile", "epss"], 2, "There is no profile 'epss'. Did you mean 'eps'?"),
        ("nothing", ["--config", "absent.toml"], 2, "Cannot read absent.toml"),
    ],
)
def test_faults_get_one_line_and_leave_no_store(
    singles, tmp_path, removed, options, status, message
):
    archive = shutil.copytree(singles, tmp_path / "in", ignore=shutil.ignore_patterns(removed))
    assert message in refusal("run", archive, "-o", tmp_path / "aot.zarr", *options, status=status)
    assert not (tmp_path / "aot.zarr").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": "01/04/2015"}, "Write it like 2015-05-19"),
        ({"start": "2016-01-01"}, "The inputs cover 2015-04-01 to 2015-04-01"),
        ({"start": "2016-01-01", "end": "2015-01-01"}, "Swap them"),
        ({"bbox": "10,60,20,50"}, "is not a box"),
        ({"keep": "pixel"}, "Did you mean 'pixels'"),
        ({"platform": "j02"}, "No NOAA-21 granules"),
        ({"format": "sdrr"}, "Did you mean 'sdr'"),
        ({"workers": 0}, "--workers of 1 or more"),
    ],
)
def test_wrong_arguments_name_their_remedy(singles, tmp_path, arguments, message):
    with pytest.raises(aotflow.AotflowError, match=message):
        aotflow.run(singles, tmp_path / "aot.zarr", **arguments)
