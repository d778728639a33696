"""The parameter file of Boore's EXSIM_DMB, in its layout of 22 November 2011, as the values of a scenario."""

import math
import re
from typing import Any

import numpy as np

from smdb.adapters import exsim_items as items
from smdb.adapters.exsim_items import Lines
from smdb.simulation.model import Crust

_REVISION = "11/22/11"
_DATE = re.compile(r"\d\d/\d\d/\d\d")
_SMDB_SHAPE = 0.55 * 2 * 0.5**0.5  # radiation pattern, free surface and partition


def is_revision_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text.split()[0]))


def read_dmb(lines: Lines, revision: str, notes: list[str]) -> dict[str, Any]:
    """`lines` stands after the date with which such a file begins."""
    if revision.split()[0] != _REVISION:
        raise lines.error(f"this is EXSIM_DMB's layout of {revision.split()[0]}; smdb reads that of {_REVISION}")
    title = lines.text("the title")
    density, beta, *shape = lines.numbers(5, "rho, beta, the partition, the radiation pattern and the free surface")
    crust: dict[str, Any] = {"density_g_cm3": density, "beta_km_s": beta}
    crust["reference_km"] = lines.numbers(1, "the reference distance")[0]
    spreading = lines.rows(4, "distance, exponent, its slope with magnitude, and that magnitude")
    crust["q"] = _quality(lines, beta)
    crust["duration"] = lines.rows(2, "distance and path duration")
    crust["duration_s_per_km"] = lines.numbers(1, "the last slope of the path duration")[0]
    fmax, kappa, kappa_slope, kappa_magnitude = lines.numbers(4, "fmax, kappa, its slope and its magnitude")
    low_cut, order = lines.numbers(2, "the low-cut corner and slope")
    window, _, epsilon, eta = lines.numbers(4, "the window, its taper, epsilon and eta")
    series = {"window": lines.choice(window, {0: "box", 1: "saragoni-hart"}, "the window")}
    series |= {"epsilon": epsilon, "eta": eta} if window else {}
    dt, seed, trials = lines.numbers(5, "the two pads, dt, the seed and the number of trials")[2:]
    series |= {"dt": dt, "low_cut_hz": low_cut, "low_cut_order": max(int(order), 1)}

    magnitude, stress = lines.numbers(2, "Mw and the stress")
    crust["spreading"] = [(km, a + b * (magnitude - m)) for km, a, b, m in spreading]
    fault = items.fault(lines, magnitude, stress) | items.corner_and_scaling(lines) | items.slip(lines)
    items.refuse_pulse(lines)
    curves = [items.curve(lines, what, 2) for what in ("crustal amplification", "site amplification")]
    # smdb's constants are fixed, so other ones become a flat amplification.
    if not math.isclose(math.prod(shape), _SMDB_SHAPE, rel_tol=1e-3):
        curves.append([[1.0, math.prod(shape) / _SMDB_SHAPE]])
    ground: dict[str, Any] = {"kappa_s": kappa + kappa_slope * (magnitude - kappa_magnitude), "fmax_hz": fmax or None}
    ground |= {"amplification": curves, "interpolation": "linear"}
    ways = [lines.numbers(1, f"the way to average {what}")[0] for what in ("FAS", "PSA", "PSA over hypocentres")]
    if ways != [3, 2, 2]:
        notes.append(items.averaging_note(lines))
    lines.letter({"Y": True, "N": False}, "Y or N, for files of each site")
    lines.text("the stem of the output files")
    output = items.output(lines)
    sites = items.sites(lines, fault, None, lines.numbers(1, "the kind of coordinates")[0])

    sections = {"fault": fault, "crust": crust, "ground": ground, "time_series": series, "output": output}
    return items.run(title, magnitude, stress, seed, trials) | sections | {"sites": sites}


def _quality(lines: Lines, beta: float) -> dict[str, float] | str:
    """SMSIM's Q has two power laws and a line between them. smdb has one law with a floor, or the Greek model."""
    *law, speed = lines.numbers(9, "Q: fr1, Qr1, s1, ft1, ft2, fr2, Qr2, s2 and its velocity")
    low_hz, low_q, low_slope, first_hz, second_hz, high_hz, high_q, high_slope = law
    if min(low_hz, low_q, first_hz, second_hz, high_hz, high_q, speed, beta) <= 0 or max(map(abs, law[2::5])) > 5:
        raise lines.error("the frequencies, Q and its velocity must be positive, and its exponents below 5")
    # Attenuation goes by Q times this velocity, and smdb's by Q times beta.
    low, high = low_q / low_hz**low_slope * speed / beta, high_q / high_hz**high_slope * speed / beta
    if low_slope == high_slope and math.isclose(low, high, rel_tol=0.01):
        return {"minimum": 0, "q0": high, "exponent": high_slope}
    if low_slope == 0 and high_slope >= 0 and math.isclose(low, high * second_hz**high_slope, rel_tol=0.02):
        return {"minimum": low, "q0": high, "exponent": high_slope}
    at_ends = Crust().quality(np.array([first_hz / 2, first_hz, second_hz, 2 * second_hz]))
    stated = [low * (first_hz / 2) ** low_slope, low * first_hz**low_slope]
    stated += [high * second_hz**high_slope, high * (2 * second_hz) ** high_slope]
    if all(math.isclose(one, other, rel_tol=0.02) for one, other in zip(at_ends, stated, strict=True)):
        return "greek"
    raise lines.error("smdb takes a Q of one power law with a floor, or the Greek model; this one has three parts")
