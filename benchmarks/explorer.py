"""Time the explorer in headless Chromium, on a long cube beside one of a single season.

Neither cube has stored composites, which is the slow case. Run: python -m benchmarks.explorer
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from benchmarks.long_cube import FIRST_DAY, ten_year_store
from tests.support.browser import open_page
from tests.support.explorer import choose, click_map, explorer, press, says, wait_for

SHORT = 59  # January and February


def visit(store: Path, days: int) -> dict[str, float]:
    """Seconds from each action until the page shows its result."""
    seconds: dict[str, float] = {}

    @contextmanager
    def timing(action: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        seconds[action] = time.perf_counter() - start

    def shown(period: object) -> None:
        wait_for(page, "title", f"AOT at 550 nm, {period}, eps")

    with explorer(store) as url, open_page("about:blank") as page:
        with timing("Open the page"):
            page.goto(url)
            shown(FIRST_DAY + timedelta(days - 1))
        with timing("Another day"):
            choose(page, "Period", "2013-01-15")
            shown("2013-01-15")
        with timing("A month"):
            press(page, "Month")
            shown("2013-01 (31 of its days)")
        with timing("A season of 59 days"):
            press(page, "Season")
            shown("2013-DJF (59 of its days)")
        with timing("That month again"):
            press(page, "Month")
            shown("2013-01 (31 of its days)")
        with timing("A cell's whole series"):
            with timing("A cell's first points"):
                click_map(page, 42.5, 112.5)
                page.get_by_text("AOT at 550 nm at").wait_for()
            wait_for(page, "series_status", "")
        place = says(page, "readout").partition(":")[0]
        with timing("The whole series of a cell nearby"):
            click_map(page, 43.5, 113.5)
            page.get_by_text(f"at {place}").wait_for(state="hidden")
            wait_for(page, "series_status", "")
        click_map(page, -20, 20)
        with timing("A day, while a series is read"):
            press(page, "Day")
            shown("2013-01-15")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3650, help=f"at least {SHORT}")
    days = max(parser.parse_args().days, SHORT)
    with tempfile.TemporaryDirectory() as folder:
        short, long = (
            visit(ten_year_store(Path(folder, name), length), length)
            for name, length in (("short", SHORT), ("long", days))
        )
    print(f"| Action | {SHORT} days, s | {days:,} days, s | Ratio |\n|---|---|---|---|")
    for action, seconds in long.items():
        print(f"| {action} | {short[action]:.1f} | {seconds:.1f} | {seconds / short[action]:.1f} |")


if __name__ == "__main__":
    main()
