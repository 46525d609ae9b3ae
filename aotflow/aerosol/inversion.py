"""Run the land and ocean inversions on a swath's usable pixels."""

from dataclasses import dataclass

import numpy as np

from aotflow.aerosol.calibration import Calibration, surface_ratios
from aotflow.aerosol.ground_relations import ground_relations
from aotflow.aerosol.joint_fit import JointSolution, fit_jointly, uncertainty
from aotflow.aerosol.land_inversion import LandSolution, invert_land
from aotflow.aerosol.ocean_inversion import invert_ocean
from aotflow.aerosol.pixels import PIXEL_VARIABLES
from aotflow.aerosol.profiles import Physics
from aotflow.aerosol.relation_fit import fit_to_relations
from aotflow.aerosol.sample import Sample
from aotflow.aerosol.selection import Selection
from aotflow.core.flags import NO_DATA, LandBrightness, RatioSource

Solution = dict[str, np.ndarray]

_GROUPS_IN_A_ROW = 800  # of four pixels at full resolution


@dataclass(frozen=True)
class Inversion:
    """The solutions over the land and the sea sample, by pixel variable."""

    selection: Selection
    land: Solution
    sea: Solution

    def image(self, name: str) -> np.ndarray:
        """One variable of both solutions as an image of the swath, missing where neither has it."""
        variable = PIXEL_VARIABLES[name]
        image = np.full(self.selection.swath.shape, variable.missing, variable.dtype)
        for sample, solution in ((self.selection.land, self.land), (self.selection.sea, self.sea)):
            if name in solution:
                sample.put(image, solution[name])
        return image


def _with_residual_flag(solution: Solution, above_aot: float, limit: float) -> Solution:
    """Add `large_residual`: the residual exceeds `limit` and the AOT exceeds `above_aot`."""
    return solution | {
        "large_residual": (solution["aot550"] > above_aot) & (solution["residual"] > limit)
    }


def _merged(where: np.ndarray, chosen: JointSolution, otherwise: JointSolution) -> JointSolution:
    """One fit's solution at the pixels `where`, and the other's elsewhere."""
    return JointSolution(*(np.where(where, *pair) for pair in zip(chosen, otherwise, strict=True)))


def _solution(
    found: LandSolution | JointSolution, best: JointSolution, source: np.ndarray
) -> Solution:
    """What was `found`, with the uncertainty that the `best` knowledge of the ground gives it."""
    return {
        "aot550": found.aot550,
        "land_model": found.land_model,
        "residual": found.residual,
        "aot550_uncertainty": uncertainty(found.aot550, best),
        "ratio_source": source | np.isnan(found.aot550) * np.uint8(NO_DATA),
    }


def _doubts(selection: Selection, joint: JointSolution, error: np.ndarray) -> Solution:
    """The flags that keep a joint fit from being of high quality."""
    limits = selection.settings.fit_limits
    aot550 = np.maximum(joint.aot550, 0)
    snow_ndsi = limits.snow_ndsi + limits.snow_ndsi_per_aot * aot550
    return {
        "large_residual": joint.chi_square > limits.max_misfit,
        "large_uncertainty": error > limits.max_uncertainty + limits.max_uncertainty_share * aot550,
        "snow_like": (joint.snow_evidence > limits.max_snow_evidence)
        | (selection.land_tests.corrected_ndsi > snow_ndsi),
    }


def _invert(
    selection: Selection,
    physics: Physics,
    ratios: np.ndarray,
    source: np.ndarray,
    wanted: np.ndarray,
    with_uncertainty: bool,
) -> Solution:
    """Invert the land sample's `wanted` pixels, given their ratios and the `source` of those."""
    settings = selection.settings
    seen = selection.land.conditions, selection.swath.platform

    # The errors are a calibration's where there is one, and elsewhere those of the relations.
    is_global = source == int(RatioSource.GLOBAL)
    assessed = wanted & (with_uncertainty or physics.joint_fit)
    related = fit_to_relations(*seen, ground_relations(), settings.errors, assessed & is_global)
    to_global_ratios = physics.joint_fit and not physics.ground_relations
    to_ratios = assessed if to_global_ratios else assessed & ~is_global
    joint = fit_jointly(*seen, ratios, settings.errors, to_ratios)
    best = _merged(is_global, related, joint) if to_ratios.any() else related

    if not physics.joint_fit:
        found = invert_land(*seen, ratios, wanted)
        limits = settings.selection.residual_min_aot, settings.selection.land_residual
        return _with_residual_flag(_solution(found, best, source), *limits)
    if physics.ground_relations:
        joint = best
        source[is_global] = RatioSource.RELATIONS
    solution = _solution(joint, best, source)
    return solution | _doubts(selection, joint, solution["aot550_uncertainty"])


def _stand_ins(land: Sample, wanted: np.ndarray) -> np.ndarray:
    """For each pixel of the sample, the one whose solution it takes.

    The wanted pixels within about 3 km along a row share that of the first of them.
    """
    width = land.swath.shape[1]
    chosen = np.flatnonzero(wanted)
    row, column = np.divmod(land.index[chosen], max(width, 1))
    group = row * width + column // max(width // _GROUPS_IN_A_ROW, 1)
    is_first = np.diff(group, prepend=-1) != 0
    stand_ins = np.arange(wanted.size)
    stand_ins[chosen] = chosen[is_first][np.cumsum(is_first) - 1]
    return stand_ins


def solve_land(
    selection: Selection,
    physics: Physics,
    calibration: Calibration | None,
    wanted: np.ndarray,
    with_uncertainty: bool,
) -> Solution:
    """Invert the land sample's `wanted` pixels that passed the tests, as `physics` asks."""
    tests = selection.land_tests
    ratios, source = surface_ratios(
        selection.land, selection.settings, calibration if physics.learned_ratios else None
    )
    # Only a surface that is known from its own history can be retrieved over where it is bright.
    known = source == int(RatioSource.DATABASE)
    wanted = wanted & tests.usable & ~tests.ephemeral_water
    wanted &= known | (tests.brightness < int(LandBrightness.BRIGHT))
    if not physics.learned_ground:
        return _invert(selection, physics, ratios, source, wanted, with_uncertainty)

    # The thaw needs only each place's mean of these, and that seldom, so it saves on them.
    stand_ins = _stand_ins(selection.land, wanted)
    wanted &= stand_ins == np.arange(wanted.size)
    solution = _invert(selection, physics, ratios, source, wanted, with_uncertainty)
    return {name: values[stand_ins] for name, values in solution.items()}


def solve_sea(selection: Selection, wanted: np.ndarray, with_uncertainty: bool) -> Solution:
    """Invert the sea sample's `wanted` pixels that passed the tests."""
    settings = selection.settings
    tests = selection.ocean_tests
    solution = invert_ocean(
        selection.sea.conditions,
        selection.swath.platform,
        tests.state,
        settings.errors,
        wanted & tests.usable,
        with_uncertainty,
    )
    return _with_residual_flag(
        solution._asdict(), settings.selection.residual_min_aot, settings.selection.ocean_residual
    )
