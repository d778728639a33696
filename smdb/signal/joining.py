"""Joining the parts of one channel where their samples agree. No part ever replaces another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smdb.core.record import Array

_AGREEMENT = 0.02  # of the range of the samples that two parts share
_SAME_INTERVAL = 1e-6
Span = tuple[float, float]


@dataclass(frozen=True)
class Part:
    """`samples` gives `count` of them from number `first`, already multiplied by `scale`."""

    key: int
    digest: str
    start_s: float
    dt: float
    npts: int
    samples: Callable[[int, int], Array]
    scale: float = 1.0


class Piece(NamedTuple):
    key: int
    digest: str
    first: int
    npts: int
    scale: float


@dataclass
class Run:
    """Unbroken samples. `keys` are all the parts that they agree with."""

    start_s: float
    dt: float
    pieces: list[Piece]
    keys: list[int]

    @property
    def npts(self) -> int:
        return sum(piece.npts for piece in self.pieces)

    def overlap_s(self, span: Span) -> float:
        return max(min(span[1], self.start_s + self.npts * self.dt) - max(span[0], self.start_s), 0)


def _inside(part: Part, span: Span | None) -> Piece | None:
    first, end = 0, part.npts
    if span:
        first = max(int(np.ceil((span[0] - part.start_s) / part.dt - 1e-6)), 0)
        end = min(int(np.floor((span[1] - part.start_s) / part.dt + 1e-6)) + 1, part.npts)
    return Piece(part.key, part.digest, first, end - first, part.scale) if end > first else None


def _agrees(run: Run, parts: dict[int, Part], piece: Piece, at: int, count: int) -> bool:
    """Whether the piece begins with the `count` samples that the run has from number `at`."""
    own, position = [], 0
    for one in run.pieces:
        first, end = max(at - position, 0), min(at + count - position, one.npts)
        if (one.digest, one.first - position, one.scale) == (piece.digest, piece.first - at, piece.scale):
            return True
        if end > first:
            own.append(parts[one.key].samples(one.first + first, end - first))
        position += one.npts
    mine, theirs = np.concatenate(own), parts[piece.key].samples(piece.first, count)
    return bool(np.abs(mine - theirs).max() <= _AGREEMENT * np.ptp(mine) + 1e-6 * np.abs(mine).max())


def join(parts: Sequence[Part], span: Span | None = None) -> list[Run]:
    """The runs that these parts make within the span. Parts that disagree, or have a gap between them, stay apart."""
    by_key, runs = {part.key: part for part in parts}, list[Run]()
    cut = [(part.start_s + piece.first * part.dt, part, piece) for part in parts if (piece := _inside(part, span))]
    for start_s, part, piece in sorted(cut, key=lambda one: (round(one[0], 4), -one[2].npts, one[1].digest)):
        for run in runs:
            at, length = round((start_s - run.start_s) / run.dt), run.npts
            if abs(part.dt - run.dt) > _SAME_INTERVAL * run.dt or at > length:
                continue
            shared = min(length - at, piece.npts)
            if not shared or _agrees(run, by_key, piece, at, shared):
                run.keys.append(part.key)
                if shared < piece.npts:
                    run.pieces.append(piece._replace(first=piece.first + shared, npts=piece.npts - shared))
                break
        else:
            runs.append(Run(start_s, part.dt, [piece], [part.key]))
    return runs


def best_run(runs: Sequence[Run], shaking: Span | None) -> Run:
    """The one that has most of the shaking, and else the longest."""
    return max(
        runs,
        key=lambda run: (
            round(run.overlap_s(shaking), 1) if shaking else 0,
            round(run.npts * run.dt, 3),
            run.pieces[0].digest,
        ),
    )


def rivals(chosen: Run, runs: Sequence[Run]) -> list[Run]:
    """The other runs that give other samples for most of their time."""
    span = chosen.start_s, chosen.start_s + chosen.npts * chosen.dt
    return [
        run
        for run in runs
        if run is not chosen and run.overlap_s(span) > 0.5 * min(run.npts * run.dt, span[1] - span[0])
    ]
