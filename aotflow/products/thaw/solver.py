"""The second step of the thaw: solve a store's tiles on a cluster, then write its days."""

import itertools
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
from distributed import Client

from aotflow.core.errors import StoreError
from aotflow.engine.caller import Caller
from aotflow.engine.summary import ThawSummary
from aotflow.engine.throttle import Workflow
from aotflow.files.listing import size_of
from aotflow.products.thaw import tables
from aotflow.products.thaw.days_task import FortnightOrder, fortnight_of, write_solved_days
from aotflow.products.thaw.results import METHOD_ATTRIBUTE
from aotflow.products.thaw.solution import (
    SOLUTIONS,
    SOLVER_VERSION,
    Method,
    Problem,
    TileReport,
    require_thaw,
)
from aotflow.products.thaw.status import summary_of
from aotflow.products.thaw.tile_task import solve_tile
from aotflow.store.claims import Claim, Writer, pause
from aotflow.store.composite_records import mark_stale
from aotflow.store.day_writing import DayLayout
from aotflow.store.formats import open_store
from aotflow.store.integrity import evident_damage
from aotflow.store.metadata import METADATA_CLAIM, Metadata
from aotflow.store.records import DayHeader, Records


def _current_problem(writer: Writer) -> Problem:
    store = open_store(writer.folder)
    require_thaw(writer.folder, store.manifest)
    days = {day: each for day, each in store.records.headers().items() if each and each.complete}
    return Problem(writer.folder, store.manifest, days, Method.read(writer.folder))


@dataclass
class _Solver:
    """Solves the tiles of one problem and writes its days, as far as that is still to do."""

    writer: Writer
    caller: Caller
    problem: Problem
    redo: bool

    def __post_init__(self) -> None:
        self._folder = self.problem.folder
        self._layout = self.problem.layout
        self._profile = require_thaw(self._folder, self.problem.manifest)
        self._reports: dict[int, TileReport] = {}
        self._written: list[date] = []

    def _run(self, title: str, workflows: Iterable[Workflow[None]], count: int) -> None:
        """Run workflows, and tell of each tenth of them."""
        done = itertools.count(1)

        def reporting(workflow: Workflow[None]) -> Workflow[None]:
            yield from workflow
            number = next(done)
            if 10 * number // count > 10 * (number - 1) // count:
                self.writer.tell(f"{title} {number / count:.0%} {number:,}/{count:,}")

        self.caller.run(map(reporting, workflows))

    def _solve_tiles(self) -> None:
        paths = [self.problem.observations(day) for day in sorted(self.problem.days)]
        # Of each day's index only a few numbers a tile, which for ten global years is 100 MB.
        indices = self._folder.map(partial(tables.read_index, self._folder), paths)
        keys = np.unique(np.concatenate([index["key"] for index in indices]))
        tiles = {*keys[keys >= 0].tolist()}
        stored = {} if self.redo else self._folder.versions(self._layout.directory)
        reported = [tile for tile in tiles if self._layout.report(tile) in stored]
        reports = self._folder.map(self._layout.read_report, reported)
        for tile, report in zip(reported, reports, strict=True):
            if report and all(size_of(stored.get(p, "")) == n for p, n in report.sizes.items()):
                self._reports[tile] = report

        def solve(tile: int) -> Workflow[None]:
            located = map(partial(tables.locate, key=tile), paths, indices)
            days = [location for location in located if location]
            arguments = self._layout, self.problem.method, tile, days
            self._reports[tile] = yield from self.caller.call(
                f"tile {tile}", solve_tile, *arguments
            )

        unsolved = sorted(tiles - self._reports.keys())
        self._run("Learning the ground and fitting:", map(solve, unsolved), len(unsolved))

    def _describe(self, claim: Claim) -> None:
        """Put the method in the cube's attributes, and mark the composites stale."""
        manifest, method = self.problem.manifest, self.problem.method
        metadata = Metadata.read(self._folder)
        described = {"version": SOLVER_VERSION, **method.model_dump(mode="json")}
        cube = metadata.group(manifest.group(self._profile))
        cube.update_attributes({METHOD_ATTRIBUTE: json.dumps(described)})
        mark_stale(manifest, metadata)
        metadata.publish(claim)

    def _write_days(self, cube: DayLayout, days: list[date]) -> Workflow[None]:
        """Write one fortnight. A day that a run has claimed is left for the next round."""
        claims = {day: claim for day in days if (claim := self.writer.try_claim(str(day)))}
        if not claims:
            return
        sources = {day: (claim, self.problem.observations(day)) for day, claim in claims.items()}
        order = FortnightOrder(self._layout, sorted(self._reports), cube, self._profile, sources)
        try:
            staged = yield from self.caller.call(str(days[0]), write_solved_days, order)
            for day, (files, retrievals) in staged.items():
                record = Records(self._folder).get(day)
                if record and record.attempt == self.problem.days[day].attempt:
                    if self._profile == self.problem.manifest.cubes[0]:
                        record = record.model_copy(update={"retrievals": retrievals})
                    cube.amend(claims[day], files, record, self._profile, self._layout.name)
                    self._written.append(day)
        except (StoreError, OSError):
            if all(claim.is_held() for claim in claims.values()):
                raise
        finally:
            for claim in claims.values():
                claim.end()

    def _unwritten_days(self, cube: DayLayout) -> list[date]:
        """The days that are of another solution, or of which the cube has lost a file."""
        days = sorted(self.problem.days)
        arrays = [path.rpartition("/")[0] for path in cube.files(self._profile, days[0])]
        stored = self._folder.versions_of_all(arrays)

        def is_written(header: DayHeader) -> bool:
            own = header.chunks.keys() & {*cube.files(self._profile, header.day)}
            damage = evident_damage({path: header.chunks[path] for path in own}, stored)
            return header.solution == self._layout.name and not damage

        return [day for day in days if self.redo or not is_written(self.problem.days[day])]

    def solve(self) -> ThawSummary:
        self._solve_tiles()
        cube = DayLayout.of(self.problem.manifest, Metadata.read(self._folder))
        if days := self._unwritten_days(cube):
            self.writer.exclusively(METADATA_CLAIM, self._describe)
            fortnights = defaultdict(list)
            for day in days:
                fortnights[fortnight_of(day)].append(day)
            workflows = (self._write_days(cube, each) for each in fortnights.values())
            self._run("Writing the solved days:", workflows, len(fortnights))
            self.writer.exclusively(METADATA_CLAIM, self._describe)
        reports = self._reports.values()
        return summary_of(self.problem.method, len(self.problem.days), reports, self._written)


def _discard_other_solutions(claim: Claim, name: str) -> None:
    others = [other for other in claim.folder.names(SOLUTIONS) if other != name]
    claim.confirm()  # after the listing, so that it cannot hold the solution of a successor
    for other in others:
        claim.folder.remove(f"{SOLUTIONS}/{other}")


def _solve(writer: Writer, caller: Caller, redo: bool, claim: Claim) -> ThawSummary:
    """Solve, and go on until no other run has changed a day meanwhile."""
    problem = _current_problem(writer)
    written: set[date] = set()
    while True:
        if not problem.days:
            raise StoreError(f"{writer.folder} holds no day to solve. Add some with aotflow run.")
        try:
            summary = _Solver(writer, caller, problem, redo).solve()
        except tables.DamagedTables:
            claim.confirm()
            if _current_problem(writer).layout == problem.layout:
                raise
        else:
            written.update(summary.days_written)
            redo = False
        claim.confirm()
        solved, problem = problem.layout, _current_problem(writer)
        if all(day.solution == solved.name == problem.layout.name for day in problem.days.values()):
            _discard_other_solutions(claim, solved.name)
            summary.days_written = sorted(written)
            return summary
        pause()


def solve_store(client: Client, writer: Writer, redo: bool = False) -> ThawSummary:
    """Bring the thaw's cube up to date with every day that the store has gathered."""
    return writer.exclusively("thaw", partial(_solve, writer, Caller(client, writer.name), redo))
