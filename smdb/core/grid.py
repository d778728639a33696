"""Grids of sites in latitude and longitude, as scenarios, hazard models and seismicity maps give them."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from smdb.core.polygon import Latitude, Longitude
from smdb.core.record import Array
from smdb.core.section import Section


def node_count(low: float, high: float, spacing: float) -> int:
    return int((high - low) / spacing + 1e-6) + 1


def spaced_nodes(low: float, high: float, spacing: float) -> Array:
    """From `low`, and not beyond `high`.

    >>> spaced_nodes(38, 38.28, 0.1).tolist()
    [38.0, 38.1, 38.2]
    """
    return (low + spacing * np.arange(node_count(low, high, spacing))).round(8)


class Spaced(Section):
    """A section whose `spacing` may also be written `step_degrees`."""

    @model_validator(mode="before")
    @classmethod
    def _either_name(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "step_degrees" not in given:
            return given
        if given.get("spacing") is not None:
            raise ValueError("spacing and step_degrees are two names of one thing; give one")
        return {key: value for key, value in given.items() if key != "step_degrees"} | {
            "spacing": given["step_degrees"]
        }


class NodeGrid(Spaced):
    """Nodes from the south-west corner to the north-east one: a `spacing` in degrees apart, or `rows` by `columns`."""

    LEAST_A_SIDE: ClassVar[int] = 1
    MOST_NODES: ClassVar[int] = 250_000
    USUAL_SPACING: ClassVar[float | None] = None
    BEYOND_EDGE: ClassVar[float] = 0.0  # how far past the north and east edges a node may lie, in spacings

    south: Latitude
    north: Latitude
    west: Longitude
    east: Longitude
    spacing: float | None = Field(None, gt=1e-9)
    rows: int | None = Field(None, ge=2)
    columns: int | None = Field(None, ge=2)

    @model_validator(mode="after")
    def _has_nodes(self) -> Self:
        if self.north < self.south or self.east < self.west:
            raise ValueError("north must be above south, and east above west")
        if (
            (self.rows is None) != (self.columns is None)
            or not (self.rows or self._step)
            or (self.rows and self.spacing)
        ):
            raise ValueError("give a spacing, or rows and columns")
        if self.rows and (self.north == self.south or self.east == self.west):
            raise ValueError("north must be above south, and east above west")
        rows = self.rows or node_count(self.south, self.north + self._margin, self._step)
        columns = self.columns or node_count(self.west, self.east + self._margin, self._step)
        if min(rows, columns) < (least := self.LEAST_A_SIDE) or rows * columns > self.MOST_NODES:
            needs = f"it needs {least} by {least}, and at most" if least > 1 else "the most is"
            raise ValueError(f"it has {rows} by {columns} nodes; {needs} {self.MOST_NODES:,}")
        return self

    @property
    def _step(self) -> float:
        return self.spacing or self.USUAL_SPACING or 0.0

    @property
    def _margin(self) -> float:
        return self.BEYOND_EDGE * self._step

    @property
    def axes(self) -> tuple[Array, Array]:
        """Latitudes and longitudes."""

        def axis(low: float, high: float, count: int | None) -> Array:
            return (
                np.linspace(low, high, count).round(8) if count else spaced_nodes(low, high + self._margin, self._step)
            )

        return axis(self.south, self.north, self.rows), axis(self.west, self.east, self.columns)
