"""From the many ways of naming a sensor's direction to an orientation letter and an azimuth."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from smdb.adapters.vocabulary import AZIMUTH, orientation
from smdb.core.record import Array, Component, assign_axes

_QUADRANT = re.compile(r"([NS])(\d{1,2})([EW])")
_OPPOSITES = {"S": 180.0, "W": 270.0, "SOUTH": 180.0, "WEST": 270.0}


@dataclass(frozen=True)
class Direction:
    """`sign` is -1 for a sensor that points down; its samples are turned, so that up is always positive."""

    letter: str
    azimuth: float | None = None
    sign: float = 1.0

    def component(self, samples: Array, dt: float, **more: object) -> Component:
        turned = samples if self.sign == 1 else -samples
        return replace(Component(self.letter, turned, dt, azimuth=self.azimuth), **more)  # type: ignore[arg-type]


UP, DOWN = Direction("Z"), Direction("Z", sign=-1.0)


def horizontal(azimuth: float) -> Direction:
    """The one nearer the north-south line is h1, so two perpendicular ones differ even when read apart.

    >>> [horizontal(azimuth).letter for azimuth in (360, 90, 337, 67, 45, 135)]
    ['N', 'E', '1', '2', '2', '1']
    """
    azimuth %= 360
    return Direction({0.0: "N", 90.0: "E"}.get(azimuth, "2" if 45 <= azimuth % 180 < 135 else "1"), azimuth)


def named_direction(name: str) -> Direction | None:
    """
    >>> named_direction("340 Deg").azimuth, named_direction("S69E").azimuth, named_direction("DWN").sign
    (340.0, 111.0, -1.0)
    """
    word = re.sub(r"\s|DEG(REES)?|°", "", name.upper())
    if word in ("DOWN", "DWN", "DN", "DOWNWARD"):
        return DOWN
    if letter := orientation(word) or (orientation(word[-1]) if re.fullmatch(r"[BEHS][HNLG][ENZ123]", word) else None):
        return Direction(letter, AZIMUTH.get(letter))
    if quadrant := _QUADRANT.fullmatch(word):
        turn = float(quadrant[2]) * (1 if quadrant[1] + quadrant[3] in ("NE", "SW") else -1)
        return horizontal(turn + 180 * (quadrant[1] == "S"))
    if re.fullmatch(r"\d{1,3}(\.\d*)?", word) and float(word) <= 360:
        return horizontal(float(word))
    return horizontal(_OPPOSITES[word]) if word in _OPPOSITES else None


def by_azimuth(name: str) -> Direction | None:
    """For formats in which a bare 1, 2 or 3 is degrees, not a channel's number."""
    return horizontal(float(name)) if name.strip() in ("1", "2", "3") else named_direction(name)


def sensors(channels: Iterable[tuple[str, Component]]) -> list[tuple[str, list[Component]]]:
    """Channels, each with its stated place, gathered into sensors: one place, and no axis twice."""
    groups: list[tuple[str, list[Component]]] = []
    for place, component in channels:
        for own_place, members in reversed(groups):
            letters = [member.orientation for member in members] + [component.orientation]
            if own_place == place:
                if len(set(assign_axes(letters).values())) == len(letters):
                    members.append(component)
                else:
                    groups.append((place, [component]))
                break
        else:
            groups.append((place, [component]))
    return groups
