"""All sections of the aerosol retrieval's settings, and the user's own profiles."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from aotflow.aerosol.inversion_settings import Errors, FitLimits, Learning
from aotflow.aerosol.plume_settings import PlumeLimits
from aotflow.aerosol.profiles import BUILT_IN_PROFILES, Profile
from aotflow.aerosol.selection_settings import Callback, CloudMask, SelectionLimits
from aotflow.core.bands import REFLECTIVE_BANDS, Platform
from aotflow.core.errors import SettingsError, suggest
from aotflow.core.names import as_spelled
from aotflow.core.settings import Ancillary, Section, SurfaceRatios

NAMED_RATIOS = {
    "current": SurfaceRatios(),
    "at_launch": SurfaceRatios(M01=0.3905, M02=0.475, M03=0.578, M11=2.0),
}


class AerosolSettings(Section):
    """Everything that decides a pixel's AOT, apart from the inputs and the choice of profile."""

    selection: SelectionLimits = SelectionLimits()
    cloud_mask: CloudMask = CloudMask()
    surface_ratios: SurfaceRatios = SurfaceRatios()
    """The four ratios, or the name of a published set: "current" or "at_launch"."""
    callback: Callback = Callback()
    plumes: PlumeLimits = PlumeLimits()
    errors: Errors = Errors()
    fit_limits: FitLimits = FitLimits()
    calibration: Learning = Learning()
    ancillary: Ancillary = Ancillary()
    gains: dict[Platform, dict[str, Annotated[float, Field(ge=0.5, le=1.5)]]] = Field(default={})
    """Factors on reflectance, by platform and band."""
    profiles: dict[str, Profile] = Field(default={})
    """Your own profiles. Each starts from the built-in one that its `base` names, or `eps`."""

    @field_validator("surface_ratios", mode="before")
    @classmethod
    def _look_up_ratios(cls, ratios: Any) -> Any:
        """Replace the name of a published set by its ratios."""
        if isinstance(ratios, str) and ratios not in NAMED_RATIOS:
            raise ValueError(f"use {' or '.join(NAMED_RATIOS)}, or a table of ratios")
        return NAMED_RATIOS[ratios] if isinstance(ratios, str) else ratios

    @field_validator("gains")
    @classmethod
    def _name_reflective_bands(cls, gains: dict[Platform, dict[str, float]]) -> Any:
        """Refuse a gain on anything but a reflective band."""
        unknown = {band for bands in gains.values() for band in bands} - {*REFLECTIVE_BANDS}
        if unknown:
            raise ValueError(f"{next(iter(unknown))} is not a reflective band; use M01 to M11")
        return gains

    @field_validator("profiles", mode="before")
    @classmethod
    def _start_from_base(cls, profiles: Any) -> Any:
        """Complete each of the user's profiles from its base."""
        if not isinstance(profiles, dict):
            return profiles
        return {name: _derive(name, changes) for name, changes in profiles.items()}

    def profile(self, choice: str | Profile) -> Profile:
        """A profile by name: one of these settings' own, or a built-in one."""
        if isinstance(choice, Profile):
            return choice
        known = BUILT_IN_PROFILES | self.profiles
        choice = as_spelled(choice, known)
        if choice not in known:
            raise SettingsError(f"There is no profile '{choice}'. {suggest(choice, [*known])}")
        return known[choice]


def _derive(name: str, changes: Any) -> Any:
    """The values of a user's profile: its base's, with `changes`. Only a dict is completed."""
    if not isinstance(changes, dict):
        return changes
    if name in BUILT_IN_PROFILES:
        raise ValueError(
            f"'{name}' is a built-in profile; give yours another name, with base = \"{name}\""
        )
    own = dict(changes)
    base = own.pop("base", "eps")
    if not isinstance(base, str) or base not in BUILT_IN_PROFILES:
        raise ValueError(f"the base of '{name}' must be one of {', '.join(BUILT_IN_PROFILES)}")
    return BUILT_IN_PROFILES[base].model_dump() | own | {"name": name}
