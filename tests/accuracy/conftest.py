import importlib.metadata
import zipfile

import pytest


@pytest.fixture(scope="session")
def earthlib_wheel(tmp_path_factory):
    """The installed earthlib's spectra, packed as in the wheel that the benchmarks take."""
    try:
        files = importlib.metadata.files("earthlib")
    except importlib.metadata.PackageNotFoundError:
        pytest.skip("needs the package earthlib, which `make setup` installs")
    path = tmp_path_factory.mktemp("earthlib") / "earthlib.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        for file in files:
            if file.match("data/spectra.*"):
                wheel.write(file.locate(), str(file))
    return path
