"""The wheel holds the whole package, declares what it imports, and works outside the checkout."""

import ast
import importlib.metadata
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import aotflow
from tests.support.commands import aotflow_command

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """A folder with the contents of a newly built wheel."""
    pytest.importorskip("hatchling")
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={folder}"]
    subprocess.run(build, cwd=ROOT, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def files_of_package(root):
    paths = (path for path in root.glob("aotflow/**/[!.]*") if path.is_file())
    return {path.relative_to(root) for path in paths if "__pycache__" not in path.parts}


def imported_packages():
    names = set()
    for path in ROOT.glob("aotflow/**/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            match node:
                case ast.Import(names=aliases):
                    names.update(alias.name for alias in aliases)
                case ast.ImportFrom(module=name, level=0):
                    names.add(name)
    return {name.partition(".")[0] for name in names} - {"aotflow", *sys.stdlib_module_names}


def test_the_wheel_has_every_file_of_the_package(unpacked):
    assert files_of_package(unpacked) == files_of_package(ROOT)


def test_every_imported_package_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    declared = {re.match(r"[\w-]+", line)[0] for group in groups for line in group}
    declared.add("distributed")  # an extra of dask, which pins it to its own version
    providers = importlib.metadata.packages_distributions()
    for package in imported_packages():
        assert declared & {name.lower() for name in providers[package]}, package


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(unpacked, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(unpacked), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    where = [sys.executable, "-c", "import aotflow; print(aotflow.__file__)"]
    assert subprocess.check_output(where, text=True).startswith(str(unpacked))
    for command in (
        "simulate granules --packaged --days 1 --bbox 116,40,117,41 --sampling 16",
        "run granules -o aot.zarr --workers 1",
        "map aot.zarr -o map.png",
        "export aot.zarr days -o days.nc",
    ):
        aotflow_command(*command.split())
    assert aotflow.open_daily("aot.zarr").aot550_count.sum() > 0
    assert {"map.png", "days.nc"} <= {*os.listdir()}
