"""Keep the tests, and all that they start, away from other hosts and from the user's logins."""

import os
from pathlib import Path

from tests.guard import loopback_only

NOWHERE = "http://127.0.0.1:9"  # the port that discards


def isolate():
    loopback_only.install()
    guard = str(Path(loopback_only.__file__).parent)
    paths = [guard, os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    # Browsers, GDAL and netCDF open their sockets outside Python, but they heed a proxy.
    for name, value in {
        **dict.fromkeys(("http_proxy", "https_proxy", "all_proxy"), NOWHERE),
        "no_proxy": "localhost,127.0.0.1,::1",
    }.items():
        os.environ[name] = os.environ[name.upper()] = value
    for name in ("TOKEN", "USERNAME", "PASSWORD"):
        os.environ.pop(f"EARTHDATA_{name}", None)
    os.environ.update(
        NETRC=os.devnull,
        AOTFLOW_AERONET_URL=NOWHERE,
        AOTFLOW_EARTHDATA_LOGIN_URL=NOWHERE,
        AOTFLOW_EARTHDATA_SEARCH_URL=NOWHERE,
        AWS_EC2_METADATA_DISABLED="true",
        AWS_ENDPOINT_URL=NOWHERE,
        AWS_REGION="us-east-1",
    )
