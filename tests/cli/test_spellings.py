"""Boxes, periods and names as people type them are understood, or told the form to use."""

import numpy as np
import pytest

import aotflow
from aotflow import SettingsError
from aotflow.cli.words import with_whole_boxes
from aotflow.core.names import as_spelled
from aotflow.core.region import Region
from aotflow.studies.periods import period_name
from tests.support.commands import aotflow_command, refusal
from tests.support.cubes import assert_same_boxes, filled_boxes
from tests.support.noaa_granules import Granules, write_jrr


@pytest.mark.parametrize(
    "typed",
    [
        "--bbox -130 50 -50 90",
        "--bbox -130, 50, -50, 90",
        "--bbox -130 , 50 , -50 , 90",
        "--bbox=-130 50 -50 90",
        "--bbox -130,50 ,-50,90",
        "--bbox [-130.0, 50., -50, +90]",
        "--bbox -130;50;-50;90",
        "--bbox \N{MINUS SIGN}130° 50° \N{EN DASH}50° 90°",
    ],
)
def test_a_box_in_several_words_takes_no_other_word(typed):
    run, box, *rest = with_whole_boxes(["run", *typed.split(), "2015", "-o", "aot.zarr"])
    assert (run, rest) == ("run", ["2015", "-o", "aot.zarr"])
    assert Region.parse(box.removeprefix("--bbox=")) == (-130, 50, -50, 90)


@pytest.mark.parametrize("typed", ["60,5 50,5", "60,5;50;100;65", "130W,50N,50W,90N", "1 2 3", ""])
def test_what_may_be_another_box_is_told_the_form(typed):
    with pytest.raises(SettingsError, match="Give W,S,E,N in degrees"):
        Region.parse(typed)


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("2015-05", "2015-5 2015/05 201505 2015.5"),
        ("2015-11", "2015-11 201511"),
        ("2015-05-01", "2015-5-1 2015-121 20150501"),
        ("2015-MAM", "2015-mam 2015MAM MAM-2015 mam2015 2015_MAM"),
    ],
)
def test_a_period(name, spellings):
    assert {period_name(typed) for typed in spellings.split()} == {name}


@pytest.mark.parametrize("typed", ["2015", "2015-13", "spring", "MAM", "20155", "5/2015"])
def test_what_is_no_period_is_told_the_form(typed):
    with pytest.raises(SettingsError, match="Write it like 2015-05-19, 2015-05 or 2015-MAM"):
        period_name(typed)


def test_names_that_differ_only_in_case_stay_apart():
    for name in ("eps", "EPS", "Eps"):
        assert as_spelled(name, ["eps", "EPS"]) == name


@pytest.mark.slow
def test_commands_make_the_cube_of_the_usual_spellings(pristine, tmp_path, client):
    def command(line):
        return aotflow_command(*line.split(), cwd=tmp_path).stdout

    usual = {"start": "2015-05-01", "end": "2015-05-19", "bbox": "-130,50,125,90"}
    expected = aotflow.run(pristine, tmp_path / "usual.zarr", **usual)
    command(
        f"run --bbox -130 50 125 90 {pristine} -o aot.zarr --start 2015-5-1 --end 2015-139 "
        "--profile EPS --format SDR --platform S-NPP --keep Cells --redo ALL --workers 1"
    )
    assert_same_boxes(filled_boxes(tmp_path / "aot.zarr", "EPS"), filled_boxes(expected.store))
    assert next(aotflow.open_kept(tmp_path / "aot.zarr", "cells", "EPS", start="2015-129"))
    drawn = command("map aot.zarr --period 2015-5 --profile EPS --view Data --bbox 100 50 125 70")
    assert drawn == "Drew 2015-05 to aot-2015-05.png\n"


def test_a_box_of_three_numbers_is_not_taken_for_options(tmp_path):
    line = refusal("run", tmp_path, "--bbox", -130, 50, -50, "-o", tmp_path / "a.zarr", status=2)
    assert "The bbox -130 50 -50 is not a box. Give W,S,E,N" in line


@pytest.mark.slow
def test_several_names_in_one_word_are_told_to_repeat_the_option(pristine, store):
    with pytest.raises(SettingsError, match="one name at a time, and repeat the option"):
        aotflow.run(pristine, store, profile="EPS,vra")


def test_noaas_own_aot_is_never_called_a_retrieval(tmp_path, store):
    """All that a bucket has of a day whose M bands are gone."""
    inputs = tmp_path / "day"
    inputs.mkdir()
    values = {"AOD550": 0.2, "Latitude": 50, "Longitude": 100}
    arrays = {name: np.full((16, 3200), value, "f4") for name, value in values.items()}
    arrays["QCAll"] = np.zeros((16, 3200), "i1")
    legend = {"QCAll": {"long_name": "Retrieval quality: 0: high; 1: medium; 2: low; 3: none"}}
    write_jrr(inputs, "AOD", arrays, attributes=legend)
    (inputs / Granules().name(["SVI01"])).touch()

    result = aotflow_command("run", inputs, "-o", store, "--workers", 1)
    assert "Format: NOAA JRR-AOD" in result.stdout
    assert "NOAA's own AOT in the cube, none retrieved by aotflow: 51,200" in result.stdout
    assert "Retrievals" not in result.stdout
    assert "no M bands to retrieve from" in result.stderr

    confirmed = aotflow.run(inputs, store, format="JRR_AOD")
    assert (confirmed.formats, confirmed.notes) == (["NOAA JRR-AOD"], [])
