import json
from typing import Annotated

import typer

from aotflow.cli import options


def _days(days: list[str]) -> str:
    return f"{len(days):,}" + (
        f" ({' to '.join(dict.fromkeys((days[0], days[-1])))})" if days else ""
    )


def status(
    store: options.Store,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    storage_option: options.StorageOptions = None,
) -> None:
    """Tell which days are done, and which granules were used, skipped or failed, and why."""
    from aotflow.store.folder import Folder
    from aotflow.store.status import store_status

    facts = store_status(Folder.at(store, options.parse_options(storage_option)))
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    print(
        f"{facts['store']}: {facts['product']}"
        + (", from simulated data" if facts["simulated"] else "")
    )
    for key in ("profiles", "platforms", "kept"):
        if facts[key]:
            print(f"{key.capitalize()}: {', '.join(facts[key])}")
    if facts["running"]:
        print(f"Being written by {facts['running']}")
    print(f"Days done: {_days(facts['days_done'])}")
    print(f"Days pending: {_days(facts['days_pending'])}")
    print(f"Granules used: {facts['granules_used']:,}")
    for name, count in facts["fallbacks"].items():
        print(f"  with a fallback for {name}: {count:,}")
    print(f"Granules skipped: {sum(facts['granules_skipped'].values()):,}")
    for reason, count in facts["granules_skipped"].items():
        print(f"  {reason}: {count:,}")
    print(f"Granules failed: {len(facts['granules_failed']):,}")
    for granule, reason in facts["granules_failed"].items():
        print(f"  {granule}: {reason}")
    for group, state in facts["composites"].items():
        print(
            f"Composite {group}: {state}" + (" (run aotflow composite)" if state == "stale" else "")
        )
