"""Deriving nonlinear site factors from soil profiles and rock motions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from smdb.adapters.tables.site_factors import read_factors, read_spectrum
from smdb.adapters.toml_file import read_toml
from smdb.core.errors import SmdbError, UsageError
from smdb.core.record import Array
from smdb.core.section import Section
from smdb.core.text import counted
from smdb.core.units import G_CM_S2
from smdb.signal.response import response_spectrum
from smdb.simulation.scenario import Scenario
from smdb.site.nonlinear import SiteFactors, fit_factors, published_factors
from smdb.site.soil_column import Profile, require_pystrata, surface_motion
from smdb.store import Connection, Store
from smdb.store.selection import Selection, select_records
from smdb.workflows.observed.choice import sound_records
from smdb.workflows.parallel import ordered_map
from smdb.workflows.records.waveforms import load_cleaned
from smdb.workflows.simulation.simulate import simulate

# Beyond about this shear strain, equivalent-linear analysis damps high frequencies far too much.
_TRUSTED_STRAIN = 0.01


class Profiles(Section):
    profiles: list[Profile] = Field(min_length=1)


@dataclass(frozen=True, eq=False)
class RockMotion:
    name: str
    samples: Array
    dt: float


@dataclass(frozen=True, eq=False)
class Derived:
    """`analyses` has a row for each profile, motion and period."""

    factors: list[SiteFactors]
    analyses: list[dict[str, Any]]
    notes: list[str]


def amplify_spectrum(
    path: Path, site_class: str, pga: float | None, factors: Path | None
) -> tuple[dict[str, Array], list[str]]:
    """The columns of a rock spectrum taken to soil, and warnings."""
    table = read_factors(factors, site_class) if factors else published_factors(site_class)
    periods, rock = read_spectrum(path)
    if (pga is None) == (periods[0] > 0):
        raise SmdbError(f"{path}: the rock's PGA is needed once: as the row of period 0, or as --pga")
    if pga is not None and pga < 0:
        raise UsageError("the rock's PGA cannot be negative")
    factor, sigma, warnings = table.factors(periods, rock[0] if pga is None else pga)
    columns = {"period_s": periods, "rock_psa": rock, "factor": factor, "factor_sigma_ln": sigma, "psa": rock * factor}
    return columns, [f"Warning: {warning}" for warning in warnings]


def read_profiles(path: Path) -> list[Profile]:
    return read_toml(path, Profiles).profiles


def recorded_motions(connection: Connection, wanted: Selection) -> tuple[list[RockMotion], list[str]]:
    """Both horizontals of each processed record."""
    processed = [row for row in select_records(connection, wanted)[1] if row["status"] == "processed"]
    choice = sound_records(connection, processed, wanted.include_held_back)
    rows = choice.rows
    motions = [
        RockMotion(f"record {row['record_id']} {row['station']} {axis}", trace.samples, trace.dt)
        for row in rows
        for axis, trace in load_cleaned(connection, row["record_id"]).traces.items()
        if axis != "v"
    ]
    if not motions:
        raise SmdbError(
            "; ".join(["no processed record with a horizontal component fits the selection", *choice.notes])
        )
    soft = sum(row["site_class"] not in ("A", "B") for row in rows)
    return motions, choice.notes + [
        f"{counted(soft, 'record')} taken as rock motion may be from soil; --site-class B keeps rock"
    ] * (soft > 0)


def synthetic_motions(
    store: Store | None, scenario: Scenario, jobs: int = 1, include_held_back: bool = False
) -> tuple[list[RockMotion], list[str]]:
    """Every trial at every site of a simulation scenario, whose ground is set to class B."""
    run = simulate(
        store,
        scenario.changed(ground={"site_class": "B"}, time_series={"keep": scenario.trials}),
        include_held_back=include_held_back,
        jobs=jobs,
    )
    motions = [
        RockMotion(
            f"{run.scenario.name} site {run.site_names[one.site]} trial {one.trial} {one.axis}", one.samples, one.dt
        )
        for one in run.motions.synthetics
        if one.axis != "v"
    ]
    if not motions:
        raise SmdbError(f"the scenario's engine, {run.scenario.engine}, makes no time series; use point or finite")
    return motions, run.notes


def _analyse(task: tuple[Profile, RockMotion, float | None, Array]) -> tuple[float, Array, float, bool]:
    """The rock's PGA, soil over rock at each period, the peak strain, and whether the iteration converged."""
    profile, motion, pga_g, periods = task
    rock = motion.samples if pga_g is None else motion.samples * pga_g * G_CM_S2 / np.abs(motion.samples).max()
    response = surface_motion(profile, rock, motion.dt)
    below, above = (
        np.r_[np.abs(one).max(), response_spectrum(one, motion.dt, periods[1:])] for one in (rock, response.surface)
    )
    return float(below[0]), above / below, response.peak_strain, response.converged


def derive_factors(
    profiles: Sequence[Profile],
    motions: Sequence[RockMotion],
    pgas_g: Sequence[float] = (),
    jobs: int = 1,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Derived:
    """For each class among the profiles, at the periods of the published factors. Motions are scaled to each PGA."""
    require_pystrata()
    if not all(0 < pga <= 2 for pga in pgas_g):
        raise UsageError("a PGA to scale to is in g, above 0 and at most 2")
    periods = published_factors("C").periods_s
    scales: Sequence[float | None] = pgas_g if pgas_g else [None]
    tasks = [(profile, motion, pga, periods) for profile in profiles for motion in motions for pga in scales]
    results, rows = [], []
    for (profile, motion, _, _), result in zip(tasks, ordered_map(_analyse, tasks, jobs), strict=True):
        results.append(result)
        pga, ratios, strain, converged = result
        row = {
            "profile": profile.name,
            "site_class": profile.site_class,
            "motion": motion.name,
            "rock_pga_g": pga / G_CM_S2,
        }
        row |= {"peak_strain": strain, "converged": converged}
        rows += [row | {"period_s": period, "factor": ratio} for period, ratio in zip(periods, ratios, strict=True)]
        on_progress(len(results), len(tasks))
    pgas, all_ratios, strains, settled = map(np.array, zip(*results, strict=True))
    classes, notes = np.array([task[0].site_class for task in tasks]), []
    if not settled.all():
        notes.append(f"{np.sum(~settled)} of {len(tasks)} analyses did not converge, and are left out of the factors")
    if strained := np.sum(settled & (strains > _TRUSTED_STRAIN)):
        notes.append(
            f"in {strained} of {len(tasks)} analyses the strain passes 1%, where the method is not to be trusted"
        )
    if not settled.any():
        raise SmdbError("no analysis converged; the soil is too soft for such motions")
    usable = {name: settled & (classes == name) for name in np.unique(classes[settled]).tolist()}
    return Derived(
        [fit_factors(name, periods, pgas[own], all_ratios[own]) for name, own in usable.items()], rows, notes
    )
