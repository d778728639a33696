"""Faults, as one rectangle or as quadrilaterals, and distances to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from smdb.core.geodesy import moved, north_east_km
from smdb.core.record import Array

Corner = tuple[float, float, float]  # latitude, longitude and depth in km
Quadrilateral = tuple[float, ...]  # four corners in turn, the top edge first


@dataclass(frozen=True)
class FaultPlane:
    """It runs along strike from its top corner, at `latitude` and `longitude`, and dips to the right."""

    latitude: float
    longitude: float
    top_km: float
    strike: float
    dip: float
    length_km: float
    width_km: float

    def along_across(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        """Horizontal km from the corner: along strike, and towards the dip."""
        north, east = north_east_km(self.latitude, self.longitude, latitude, longitude)
        cos, sin = np.cos(np.radians(self.strike)), np.sin(np.radians(self.strike))
        return north * cos + east * sin, east * cos - north * sin

    def place(self, along_km: float, across_km: float) -> tuple[float, float]:
        """The inverse of `along_across`."""
        cos, sin = np.cos(np.radians(self.strike)), np.sin(np.radians(self.strike))
        return moved(self.latitude, self.longitude, along_km * cos - across_km * sin, along_km * sin + across_km * cos)

    def outline(self) -> list[tuple[float, float]]:
        """Latitude and longitude of the corners of its projection on the surface, the top edge first."""
        length, across = self.length_km, self.width_km * np.cos(np.radians(self.dip))
        return [self.place(*corner) for corner in ((0, 0), (length, 0), (length, across), (0, across))]

    def distances(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        """Rjb and Rrup in km, of places at the surface."""
        along, across = self.along_across(latitude, longitude)
        cos, sin = np.cos(np.radians(self.dip)), np.sin(np.radians(self.dip))
        beyond_ends = along - np.clip(along, 0, self.length_km)
        rjb = np.hypot(beyond_ends, across - np.clip(across, 0, self.width_km * cos))
        down_dip = np.clip(across * cos - self.top_km * sin, 0, self.width_km)
        return rjb, np.sqrt(beyond_ends**2 + (across - down_dip * cos) ** 2 + (self.top_km + down_dip * sin) ** 2)


def quadrilaterals(top: Sequence[Corner], bottom: Sequence[Corner]) -> list[Quadrilateral]:
    """Between two edges that run the same way and have as many points."""
    return [(*top[n], *top[n + 1], *bottom[n + 1], *bottom[n]) for n in range(len(top) - 1)]


def below_trace(trace: Sequence[Corner], dip: float, depth_km: float) -> list[Corner]:
    """The line at a depth of a fault that dips to the right of its trace at the surface."""
    north, east = (float(km) for km in north_east_km(*trace[0][:2], *trace[-1][:2]))
    towards, across = np.arctan2(east, north) + np.pi / 2, depth_km / np.tan(np.radians(dip))
    return [(*moved(*point[:2], across * np.cos(towards), across * np.sin(towards)), depth_km) for point in trace]


def _in_km(segments: Sequence[Quadrilateral]) -> Array:
    """North, east and down from the first corner, shaped (segments, 4, 3)."""
    corners = np.array(segments, float).reshape(-1, 4, 3)
    north, east = north_east_km(segments[0][0], segments[0][1], corners[..., 0].ravel(), corners[..., 1].ravel())
    return np.column_stack([north, east, corners[..., 2].ravel()]).reshape(-1, 4, 3)


def enclosing_plane(segments: Sequence[Quadrilateral]) -> FaultPlane:
    """One rectangle for a whole rupture, with its mean strike and dip. Corners in either order give the same."""
    corners = _in_km(segments)
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    largest = normals[np.argmax(np.linalg.norm(normals, axis=1))]
    north, east, down = (normals * np.where(normals @ largest < 0, -1, 1)[:, None]).sum(axis=0)
    if abs(down) < 1e-3 * np.hypot(north, east):  # a vertical fault strikes the way its top edge runs
        strike = np.arctan2(*(corners[0, 1] - corners[0, 0])[[1, 0]])
    else:  # the upward normal leans towards the dip
        strike = np.arctan2(-np.sign(down) * east, -np.sign(down) * north) - np.pi / 2
    dip = np.arctan2(np.hypot(north, east), abs(down))
    points = corners.reshape(-1, 3)
    along = points[:, :2] @ [np.cos(strike), np.sin(strike)]
    down_dip = points @ [-np.sin(strike) * np.cos(dip), np.cos(strike) * np.cos(dip), np.sin(dip)]
    top = np.flatnonzero(points[:, 2] <= points[:, 2].min() + 0.25 * np.ptp(points[:, 2]))
    latitude, longitude, _ = np.reshape(segments, (-1, 3))[top[np.argmin(along[top])]].tolist()
    angles = float(np.degrees(strike) % 360), float(np.degrees(dip))
    width = np.ptp(points[:, 2]) / np.sin(dip) if dip > np.radians(10) else np.ptp(down_dip)
    return FaultPlane(latitude, longitude, float(points[:, 2].min()), *angles, float(np.ptp(along)), float(width))


def segment_distances(segments: Sequence[Quadrilateral], latitude: float, longitude: float) -> tuple[float, float]:
    """Rjb and Rrup in km, of a place at the surface. Each segment is two triangles, so it need not be flat."""
    north, east = north_east_km(segments[0][0], segments[0][1], latitude, longitude)
    corners = _in_km(segments) - [float(north), float(east), 0]
    triangles = np.concatenate([corners[:, [0, 1, 2]], corners[:, [0, 2, 3]]])
    return _nearest(triangles * [1, 1, 0]), _nearest(triangles)


def _nearest(triangles: Array) -> float:
    """From the origin of the coordinates to an edge, or to a face that lies square below it."""
    sides = np.roll(triangles, -1, axis=1) - triangles
    share = np.clip(-(triangles * sides).sum(-1) / np.maximum((sides**2).sum(-1), 1e-12), 0, 1)
    to_edges = np.linalg.norm(triangles + share[..., None] * sides, axis=-1).min()
    normals = np.cross(sides[:, 0], sides[:, 1])
    areas = np.linalg.norm(normals, axis=-1)
    inside = ((np.cross(triangles, sides) * normals[:, None]).sum(-1) >= 0).all(axis=1) & (areas > 1e-6)
    to_faces = np.abs((triangles[inside, 0] * normals[inside]).sum(-1)) / areas[inside]
    return float(to_faces.min(initial=to_edges))


def nodal_plane(rr: float, tt: float, pp: float, rt: float, rp: float, tp: float) -> tuple[float, float, float]:
    """Strike, dip and rake of the shallower plane of a moment tensor's best double couple (up, south, east).

    >>> [round(angle) for angle in nodal_plane(0.714, -1.320, 0.610, 1.010, 1.390, 0.486)]
    [313, 38, 159]
    """
    axes = np.linalg.eigh([[tt, -tp, rt], [-tp, pp, -rp], [rt, -rp, rr]])[1]
    pair = (axes[:, 2] + axes[:, 0]) / 2**0.5, (axes[:, 2] - axes[:, 0]) / 2**0.5
    normal, slip = sorted(pair, key=lambda vector: -abs(vector[2]))
    if normal[2] > 0:
        normal, slip = -normal, -slip
    strike, dip = np.arctan2(-normal[0], normal[1]), np.arccos(min(-normal[2], 1))
    along = np.array([np.cos(strike), np.sin(strike), 0])
    rake = np.arctan2(slip @ np.cross(normal, along), slip @ along)
    return float(np.degrees(strike) % 360), float(np.degrees(dip)), float(np.degrees(rake))
