"""Three-component records whose arrivals, peaks and faults are known."""

from dataclasses import replace

import numpy as np
from samples import quake

from smdb.core.record import Component
from smdb.signal.arrivals import Earthquake
from smdb.signal.pipeline import process_recording
from smdb.signal.product import Recording
from smdb.signal.recipe import Recipe

ORIGIN_S, DT = 1_600_000_000.0, 0.01
PERIODS = np.array([0.1, 0.3, 0.5, 1, 2, 3, 5])
RECIPE = Recipe.model_validate({"spectra": {"periods": PERIODS.tolist()}})


def earthquake(magnitude=5.8, km=30, after_s=0, **more):
    return Earthquake.seen_from(km, ORIGIN_S + after_s, magnitude, 10, **more)


def motion(seconds=80, p_at=20, peak=100, noise=0.002, seed=0):
    """P waves at `p_at` seconds, and S waves four seconds later that are five times as strong."""
    rows = []
    for row, share in enumerate((1, 0.8, 0.5)):
        waves = ((p_at, 0.2, noise), (p_at + 4, 1, 0))
        rows.append(
            sum(
                quake(10 * seed + 2 * row + n, seconds, DT, onset, peak * share * size, hiss)
                for n, (onset, size, hiss) in enumerate(waves)
            )
        )
    return np.array(rows)


def recording(rows, p_at=20, own=None, **more):
    """Its clock puts the earthquake's predicted P wave at `p_at` seconds."""
    own = own or earthquake()
    axes = zip(("h1", "h2", "v"), "NEZ", rows, strict=False)
    components = {axis: Component(letter, row, DT, own.p_s - p_at) for axis, letter, row in axes}
    return Recording(components, earthquake=own, **more)


def without_clock(one):
    return replace(one, components={axis: replace(c, start_s=None) for axis, c in one.components.items()})


def processed(one, **keys):
    return process_recording(one, Recipe.model_validate(RECIPE.model_dump() | keys))


def names(product):
    return {flag.flag for flag in product.flags}
