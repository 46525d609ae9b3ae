"""Programs that were written against a release keep working.

data/interface-*.json list a release's names, signatures, flags and settings. Never change them.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import pytest
import typer

import aotflow
from aotflow.aerosol.profiles import Profile
from aotflow.cli.app import app
from aotflow.config import Settings
from aotflow.engine.summary import RunSummary
from tests.support.commands import aotflow_command

RELEASES = sorted(Path(__file__).parent.glob("data/interface-*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def signature(function):
    """Each parameter as NAME=DEFAULT, with a star if it can only be given by name."""
    return [
        ("*" if each.kind == each.KEYWORD_ONLY else "")
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def command(name):
    found = typer.main.get_command(app)
    for word in name.split():
        found = found.commands[word]
    return found


def flags(name):
    return [
        "/".join(each.opts + each.secondary_opts)
        + ("" if each.default is None else f"={each.default}")
        for each in command(name).params
    ]


def test_functions_take_what_they_took_in_the_same_order(released):
    assert {*released["names"]} <= {*aotflow.__all__}
    for name, then in released["functions"].items():
        # What had to be given then may have a default now.
        required = {each for each in then if "=" not in each}
        now = [
            bare if (bare := each.partition("=")[0]) in required else each
            for each in signature(getattr(aotflow, name))
        ]
        positional = [each for each in then if not each.startswith("*")]
        assert now[: len(positional)] == positional, name
        assert {*then} <= {*now}, name
        assert all("=" in each for each in {*now} - {*then}), name


def test_commands_take_the_flags_that_they_took(released):
    for name, then in released["commands"].items():
        assert {*then} <= {*flags(name)}, name
        arguments = [each for each in then if not each.startswith("-")]
        assert [each for each in flags(name) if each in arguments] == arguments, name


def test_settings_keep_their_keys(released):
    now = Settings().model_dump()
    for section, keys in released["settings"].items():
        assert {*keys} <= {*now[section]}, section
    assert {*released["profile"]} <= {*Profile.model_fields}


def test_a_summary_and_a_status_keep_their_fields(thaw_store):
    fields = [field.name for field in dataclasses.fields(RunSummary)]
    assert fields[:10] == [
        *("store", "days_written", "days_unchanged", "days_protected", "days_clipped"),
        *("granules", "retrievals", "fallbacks", "simulated", "seconds"),
    ]
    assert json.loads(aotflow_command("status", thaw_store, "--json").stdout).keys() >= {
        *("store", "format_version", "product", "profiles", "platforms", "simulated", "kept"),
        *("running", "days_done", "days_pending", "granules_used", "granules_skipped"),
        *("granules_failed", "fallbacks", "composites"),
    }


@pytest.mark.parametrize(
    ("name", "function"), [("run", "run"), ("snow", "run_snow"), ("calibrate", "calibrate")]
)
def test_a_function_takes_all_that_its_command_does(name, function):
    # In Python, these belong to the caller's own Dask client; a dry run only prints.
    of_the_terminal = {"dashboard", "tls_ca", "tls_cert", "tls_key", "dry_run"}
    plurals = {"storage_option": "storage_options", "output_option": "output_options"}
    options = {plurals.get(each.name, each.name) for each in command(name).params}
    assert options - of_the_terminal == {*inspect.signature(getattr(aotflow, function)).parameters}
