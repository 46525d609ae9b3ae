"""Thresholds of the snow-cover products."""

from aotflow.model.profiles import Section


class SnowSettings(Section):
    """The snow-cover products."""
