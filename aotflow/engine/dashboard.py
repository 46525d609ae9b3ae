"""The aotflow page of the Dask dashboard.

The client leaves its progress in the scheduler's metadata, and the page polls for that. The
scheduler needs nothing but Dask, and the browser draws the map.
"""

import base64
import itertools
import json
import logging
import math
import platform
import threading
import time
from collections.abc import Callable
from importlib import resources
from typing import Any

import numpy as np
from distributed import Client

from aotflow.engine.summary import Progress
from aotflow.geography.shorelines import coastlines

_log = logging.getLogger(__name__)

_SECONDS_BETWEEN_UPDATES = 1.0
_FAILURES_SHOWN = 20
_EMPTY = 255  # the lower levels span the colour bar
_SCALES: dict[str, dict[str, Any]] = {
    "aot550_mean": {
        "label": "Aerosol optical thickness at 550 nm (unitless)",
        "top": 0.8,
        "open_ended": True,
        "colours": ["#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#662506"],
    },
    "snow_fraction": {
        "label": "Snow fraction (0 to 1)",
        "top": 1.0,
        "open_ended": False,
        "colours": ["#f7fbff", "#c6dbef", "#6baed6", "#2171b5", "#08306b"],
    },
}


def _page() -> str:
    """The page's HTML, with thinned coastlines in tenths of a degree."""
    tenths = [np.rint(10 * np.r_[line[:-1:3], line[-1:]]).astype(int) for line in coastlines()]
    template = resources.files(__package__).joinpath("dashboard.html").read_text("utf-8")
    return template.replace("/* coastlines */", json.dumps([t.ravel().tolist() for t in tenths]))


def _install(client: Client) -> None:
    """Add the page to the scheduler's HTTP server, unless that runs another Python."""

    # Nested, so that it is pickled by value and the scheduler does not import aotflow.
    def on_scheduler(page: str, run: str, dask_scheduler: Any) -> None:
        """Forget the runs that are over, and add the page's routes the first time."""
        import sys

        from tornado.web import RequestHandler

        is_first = "aotflow" not in dask_scheduler.task_metadata
        runs = dask_scheduler.task_metadata.setdefault("aotflow", {})
        for over in [key for key in runs if key == run or key not in dask_scheduler.clients]:
            del runs[over]
        if not is_first:
            return

        class Page(RequestHandler):
            """Serves the page, and as JSON the progress of each run."""

            def get(self, wants_json: str | None) -> None:
                states = [
                    {**state, "connected": key in dask_scheduler.clients}
                    for key, state in runs.items()
                    if "progress" in state
                ]
                self.write({"runs": states} if wants_json else page)

        # The scheduler does not remember its prefix, so any is accepted.
        dask_scheduler.http_application.add_handlers(".*", [(r".*/aotflow(\.json)?", Page)])
        if dashboard := sys.modules.get("distributed.dashboard.scheduler"):
            dashboard.template_variables(dask_scheduler)["pages"].append("aotflow")

    # Another Python's bytecode could crash the scheduler.
    theirs = client.run_on_scheduler(platform.python_version_tuple)
    if tuple(theirs[:2]) == platform.python_version_tuple()[:2]:
        client.run_on_scheduler(on_scheduler, _page(), client.id)


def _figures(progress: Progress) -> dict[str, Any]:
    """The numbers and the latest failures that the page shows, ready for JSON."""
    summary = progress.summary
    failed = summary.granules.failed
    return {
        "store": summary.store,
        "simulated": summary.simulated,
        "days_done": progress.days_done,
        "days_total": progress.days_total,
        "fraction": progress.fraction,
        "granules_per_second": progress.granules_per_second,
        "seconds_left": progress.seconds_left,
        "failed": len(failed),
        "failures": [*itertools.islice(reversed(failed.items()), _FAILURES_SHOWN)],
        "time": time.time(),
    }


def _picture(day: str, grid: np.ndarray, scale: dict[str, Any]) -> dict[str, Any]:
    """A day's map as one byte for each grid box, with its colour scale."""
    levels = np.rint(np.clip(grid.astype(np.float32) / scale["top"], 0, 1) * (_EMPTY - 1))
    content = np.where(np.isnan(levels), _EMPTY, levels).astype(np.uint8).tobytes()
    return {"day": day, "rows": len(grid), "levels": base64.b64encode(content).decode(), **scale}


class _Publisher:
    """Sends the newest state from a timer, so that the run does not wait for the scheduler."""

    def __init__(self, client: Client, pictured: str) -> None:
        self._client, self._pictured = client, pictured
        self._newest: tuple[dict[str, Any], str, np.ndarray | None] = {}, "", None
        self._waiting = threading.Event()
        self._sending = threading.Lock()
        self._sent_at = -math.inf
        self._sent_day = ""

    def observe(self, progress: Progress) -> None:
        """Take note of the progress, and see that it is sent: at once if the run is done."""
        self._newest = _figures(progress), str(progress.latest_day), progress.latest_map
        if progress.days_done == progress.days_total:
            self._send()  # now, for the client is about to close
        elif not self._waiting.is_set():
            self._waiting.set()
            delay = max(self._sent_at + _SECONDS_BETWEEN_UPDATES - time.monotonic(), 0)
            timer = threading.Timer(delay, self._send_if_waiting)
            timer.daemon = True
            timer.start()

    def _send_if_waiting(self) -> None:
        if self._waiting.is_set():
            self._send()

    def _send(self) -> None:
        """Put the newest figures in the scheduler's metadata, and the map if its day is new."""
        with self._sending:
            self._sent_at = time.monotonic()
            self._waiting.clear()
            figures, day, grid = self._newest
            key = ["aotflow", self._client.id]
            try:
                self._client.set_metadata([*key, "progress"], figures)
                if grid is not None and day != self._sent_day:
                    picture = _picture(day, grid, _SCALES[self._pictured])
                    self._client.set_metadata([*key, "map"], picture)
                    self._sent_day = day
            except Exception:
                _log.debug("The live page missed an update.", exc_info=True)


def live_page(client: Client, pictured: str) -> Callable[[Progress], None]:
    """Add /aotflow to the scheduler's HTTP server, and return the observer that feeds it.

    `pictured` names the variable in `Progress.latest_map`. No fault of the page stops a run.
    """
    try:
        _install(client)
    except Exception:
        _log.debug("The scheduler did not take the live page.", exc_info=True)
        return lambda _: None
    return _Publisher(client, pictured).observe
