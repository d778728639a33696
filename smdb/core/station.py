"""A recording station and the ground under it."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Site:
    """The ground as one source states it. A class and a Vs30 that disagree are both kept."""

    vs30: float | None = None
    nehrp_class: str | None = None
    ec8_class: str | None = None
    vs30_method: str | None = None


@dataclass(frozen=True)
class Station:
    """`start_s` and `end_s` bound the epoch that a source describes. `sensors` names its instruments in words."""

    code: str
    network: str | None = None
    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    site: Site = Site()
    arc: Literal["back-arc", "along-arc"] | None = None
    start_s: float | None = None
    end_s: float | None = None
    sensors: str | None = None
