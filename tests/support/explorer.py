"""Start the explorer as a user does, and work its page."""

import re
import subprocess
from contextlib import contextmanager
from datetime import date

import numpy as np

from aotflow.grids.grid import Grid
from aotflow.store.cube import Cube
from aotflow.store.folder import Folder
from aotflow.store.manifest import Manifest
from aotflow.store.records import DayRecord, Records
from tests.support.commands import command_line

MODEL = "Bokeh.documents[0].get_model_by_name"
WEST, EAST = (51.5, -172.5), (52.5, 176.5)  # the cells of the tests that have data


@contextmanager
def explorer(*arguments):
    """Yields the address. The explorer must then stop cleanly, having complained of nothing."""
    command = command_line("explore", *arguments, "--port", 0)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            line = process.stdout.readline()
            assert line, process.stderr.read()
            yield re.search(r"http://\S+", line)[0]
        finally:
            process.terminate()
            complaints = process.communicate()[1]
            print(complaints)
    assert (process.returncode, complaints) == (0, "")


def wait_for(page, name, text):
    """Until the named line of the page says exactly this."""
    script = f"text => window.Bokeh?.documents[0] && {MODEL}('{name}').text === text"
    try:
        page.wait_for_function(script, arg=text, polling=20)
    except Exception as error:
        raise AssertionError(f"{name} says {says(page, name)!r}, not {text!r}") from error


def says(page, name):
    return page.evaluate(f"{MODEL}('{name}').text")


def column(page, source, name):
    """What a plot is drawn from, with None for a gap."""
    return page.evaluate(f"[...{MODEL}('{source}').data.{name}].map(v => isNaN(v) ? null : v)")


def choose(page, control, option):
    page.get_by_label(control).select_option(option)


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def click_map(page, latitude, longitude):
    x, y = page.evaluate(
        f"""([north, east]) => {{
            const view = Bokeh.index.find_one({MODEL}('map')), box = view.el.getBoundingClientRect()
            const {{x_scale, y_scale}} = view.frame
            if (east < view.model.x_range.start) east += 360
            return [box.x + x_scale.compute(east), box.y + y_scale.compute(north)]
        }}""",
        [latitude, longitude],
    )
    page.mouse.click(x, y)


def hand_made_store(path, variables, profiles):
    """A 1° store from {profile: {day: {variable: {(latitude, longitude): value}}}}."""
    folder, grid, manifest = Folder.at(path), Grid(1), Manifest({"product": "test"}, [*profiles])
    manifest.save(folder)
    for profile, days in profiles.items():
        cube = Cube(folder, manifest.group(profile))
        cube.create(grid, variables, {"simulated": "By hand"})
        cube.make_room(map(date.fromisoformat, days))
        for day, fields in days.items():
            grids = {
                name: np.full(grid.shape, variables[name].missing, variables[name].dtype)
                for name in fields
            }
            for name, cells in fields.items():
                for (latitude, longitude), value in cells.items():
                    grids[name][int(latitude + 90), int(longitude + 180)] = value
            cube.write_day(date.fromisoformat(day), grids)
            record = DayRecord(day=day, fingerprint="", run="", package_version="", outcomes=())
            Records(folder).save(record)
    return folder
