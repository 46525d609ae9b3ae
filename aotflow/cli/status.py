import json
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aotflow.cli import options
from aotflow.cli.console import progress_bar

if TYPE_CHECKING:
    from aotflow.store.folder import Folder


def _days(days: list[str]) -> str:
    """A count of days, with the first and the last."""
    if not days:
        return "0"
    return f"{len(days):,} ({' to '.join(dict.fromkeys((days[0], days[-1])))})"


def _print_store(facts: dict[str, Any]) -> None:
    simulated = ", from simulated data" if facts["simulated"] else ""
    print(f"{facts['store']}: {facts['product']}{simulated}")
    for key in ("profiles", "platforms", "collections", "kept", "algorithm_versions"):
        if facts[key]:
            print(f"{key.capitalize().replace('_', ' ')}: {', '.join(facts[key])}")
    if facts["format_version"] == 1:
        print("Store format 1: the next run into it will migrate it")
    if facts["running"]:
        print(f"Being written by {facts['running']}")


def _print_days(facts: dict[str, Any]) -> None:
    print(f"Days done: {_days(facts['days_done'])}")
    if facts["days_partial"]:
        print(f"  cut short where two batches meet at midnight: {', '.join(facts['days_partial'])}")
    if facts["unfinished"]:
        print(facts["unfinished"])
    print(f"Days pending: {_days(facts['days_pending'])}")
    if facts["days_damaged"] or facts["verified"]:
        print(f"Days damaged: {_days([*facts['days_damaged']])}")
    for day, damage in facts["days_damaged"].items():
        print(f"  {day}: {damage}")
    for day, damage in facts["kept_damaged"].items():
        print(f"Kept files of {day}: {damage}")
    if facts["days_damaged"] or facts["kept_damaged"]:
        print("Run these days again, with the command that made them, to mend them.")
    for line in facts["other_damage"]:
        print(line)


def _print_granules(facts: dict[str, Any]) -> None:
    print(f"Granules used: {facts['granules_used']:,}")
    for name, count in facts["fallbacks"].items():
        print(f"  with a fallback for {name}: {count:,}")
    print(f"Granules skipped: {sum(facts['granules_skipped'].values()):,}")
    for reason, count in facts["granules_skipped"].items():
        print(f"  {reason}: {count:,}")
    print(f"Granules failed: {len(facts['granules_failed']):,}")
    for granule, reason in facts["granules_failed"].items():
        print(f"  {granule}: {reason}")


def _print_status(facts: dict[str, Any]) -> None:
    _print_store(facts)
    _print_days(facts)
    _print_granules(facts)
    for group, state in facts["composites"].items():
        remedy = " (run aotflow composite)" if state == "stale" else ""
        print(f"Composite {group}: {state}{remedy}")
    for line in facts["mixed"] + facts["thaw_warnings"]:
        print(f"Warning: {line}")


def _thaw_warnings(folder: "Folder") -> list[str]:
    from aotflow.store.manifest import read_manifest

    if not read_manifest(folder).deferred:
        return []  # and is spared the import of Numba
    from aotflow.products.thaw.status import thaw_warnings

    return thaw_warnings(folder)


def status(
    store: options.Store,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    verify: Annotated[
        bool,
        typer.Option("--verify", help="Read the whole store, and exit with 1 if it is damaged."),
    ] = False,
    storage_option: options.StorageOptions = None,
) -> None:
    """Tell which days are done, and which granules were used, skipped or failed, and why."""
    from aotflow.store.folder import Folder
    from aotflow.store.status import store_status

    folder = Folder.at(store, options.parse_options(storage_option))
    with progress_bar("Verifying") if verify else nullcontext(lambda *_: None) as show:
        facts = store_status(folder, verify, lambda fraction: show(fraction, ""))
    facts["thaw_warnings"] = _thaw_warnings(folder)
    if as_json:
        print(json.dumps(facts, indent=2))
    else:
        _print_status(facts)
    if verify and any(facts[key] for key in ("days_damaged", "kept_damaged", "other_damage")):
        raise typer.Exit(1)
