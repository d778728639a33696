"""The parameter file of EXSIM12 or EXSIM_DMB, with the amplification and slip files that it names, as a scenario."""

import math
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from smdb.adapters import exsim_items as items
from smdb.adapters.exsim_dmb import is_revision_date, read_dmb
from smdb.adapters.exsim_items import Lines
from smdb.adapters.toml_file import explain
from smdb.core.errors import InputError
from smdb.simulation.scenario import Scenario


def read_exsim(path: Path) -> tuple[Scenario, list[str]]:
    """The scenario, and notes on what smdb does otherwise than the file asks."""
    lines = Lines(path)
    notes: list[str] = []
    first = lines.text("the title")
    is_dmb = is_revision_date(first) and bool(lines) and not lines.is_yes_or_no()
    values = read_dmb(lines, first, notes) if is_dmb else _read_exsim12(lines, first, notes)
    try:
        return Scenario.model_validate(values | {"engine": "finite"}), notes
    except ValidationError as error:
        raise InputError(explain(error, Scenario), path=str(path)) from None


def _read_exsim12(lines: Lines, title: str, notes: list[str]) -> dict[str, Any]:
    # An empty title is a blank line, which is passed over.
    if title.strip("'\"").upper() in ("Y", "N"):
        title = lines.path.stem
    else:
        lines.letter({"Y": True, "N": False}, "Y or N, for files of each trial (is this an EXSIM12 file?)")
    magnitude, stress, by_kappa, decay = lines.numbers(4, "Mw, stress, 0 for fmax or 1 for kappa, and its value")
    ground: dict[str, Any] = {"kappa_s": decay} if by_kappa else {"fmax_hz": decay}
    fault = items.fault(lines, magnitude, stress)
    dt = lines.numbers(3, "the leading pad, trailing pad and dt")[2]
    crust = _crust(lines)
    window, epsilon, eta = lines.numbers(3, "the window, epsilon and eta")
    series = {"dt": dt, "window": lines.choice(window, {0: "box", 1: "saragoni-hart"}, "the window")}
    series |= {"epsilon": epsilon, "eta": eta} if window else {}
    series["low_cut_hz"], order = lines.numbers(2, "the low-cut corner and order")
    series["low_cut_order"] = max(int(order), 1)
    output = items.output(lines)
    lines.text("the stem of the output files")
    ground |= _amplification(lines)

    fault |= items.corner_and_scaling(lines)
    if [lines.numbers(1, f"the way to average {what}")[0] for what in ("FAS", "PSA")] != [3, 2]:
        notes.append(items.averaging_note(lines))
    items.refuse_pulse(lines)
    seed, trials = lines.numbers(2, "the seed and the number of trials")
    fault |= items.slip(lines)
    sites = items.sites(lines, fault, *lines.numbers(2, "the number of sites and the kind of coordinates"))

    sections = {"fault": fault, "crust": crust, "ground": ground, "time_series": series, "output": output}
    return items.run(title, magnitude, stress, seed, trials) | sections | {"sites": sites}


def _crust(lines: Lines) -> dict[str, Any]:
    crust: dict[str, Any] = {}
    crust["beta_km_s"], crust["density_g_cm3"] = lines.numbers(2, "beta and rho")
    crust["reference_km"] = lines.numbers(1, "the reference distance")[0]
    crust["spreading"] = lines.rows(2, "distance and exponent of spreading")
    crust["q"] = dict(zip(("minimum", "q0", "exponent"), lines.numbers(3, "Qmin, Q0 and eta"), strict=True))
    crust["duration"] = lines.rows(2, "distance and path duration")
    crust["duration_s_per_km"] = lines.numbers(1, "the last slope of the path duration")[0]
    return crust


def _amplification(lines: Lines) -> dict[str, Any]:
    files = ("crustal amplification", 2), ("site amplification", 2), ("empirical filter", 3)
    curves = [items.curve(lines, what, columns) for what, columns in files]
    # EXSIM draws that scatter anew at every frequency, which only raises the spectrum's root mean square.
    curves[2] = [[hz, gain * math.exp(min(scatter * math.log(10), 10) ** 2)] for hz, gain, scatter in curves[2]]
    return {"amplification": curves, "interpolation": "linear"}
