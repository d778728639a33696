"""Setting a simulation against what was recorded and felt."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smdb.core.errors import SmdbError
from smdb.core.periods import DAMPING
from smdb.core.record import Array
from smdb.macroseismic.conversion import intensity_from_motion
from smdb.macroseismic.scales import scale_offset
from smdb.simulation.green import size_note
from smdb.simulation.results import Motions
from smdb.simulation.scenario import Scenario
from smdb.simulation.sites import Target
from smdb.store import Connection, Store, events
from smdb.store.rows import Row
from smdb.workflows.observed.of_event import PERIODS, Observations, Value, load_observations
from smdb.workflows.simulation import simulate

INTENSITY = "intensity"
_DISTANCE_EDGES_KM = (0, 10, 20, 50, 100, 200)


@dataclass(frozen=True)
class Residual:
    """ln(observed / predicted) of a motion, or observed minus predicted of an intensity."""

    source: str
    site: str | None
    record_id: int | None
    repi_km: float
    site_class: str | None
    measure: str
    period_s: float | None
    component: str | None
    observed: float
    predicted: float
    residual: float
    weight: float = 1.0


@dataclass(frozen=True)
class Bias:
    """The mean and the standard deviation of the residuals in one group."""

    measure: str
    period_s: float | None
    group: str
    count: int
    bias: float
    scatter: float | None


@dataclass(frozen=True)
class Comparison:
    """`event` is a row of `v_event`. `predict` gives the same prediction at other sites and periods, for figures."""

    event: Row
    label: str
    observations: Observations
    residuals: list[Residual]
    notes: list[str]
    predict: Callable[[Sequence[Target], Sequence[float]], Motions]
    run: simulate.Run | None = None


def scenario_for(connection: Connection, event_id: int, scenario: Scenario | None) -> tuple[Scenario, list[str]]:
    """The scenario resolved for this event; by default the Greek point source."""
    scenario = scenario or Scenario(name="Greek point source")
    meant = events.events_called(connection, scenario.event) if scenario.event else []
    if meant and event_id not in meant:
        raise SmdbError(f"the scenario is for {scenario.event}, not for {events.describe_event(connection, event_id)}")
    resolved, notes = simulate.resolve_scenario(connection, scenario.changed(sites=None, grid=None), event_id)
    return resolved.changed(output={"periods": PERIODS, "damping": DAMPING}), notes


def observed(connection: Connection, event_id: int, max_distance_km: float | None) -> Observations:
    found = load_observations(connection, event_id, max_distance_km=max_distance_km)
    if not found.targets:
        raise SmdbError(
            " ".join([f"{events.describe_event(connection, event_id)} has nothing to compare with.", *found.notes])
        )
    return found


def compare(
    store: Store,
    event: str | int,
    scenario: Scenario | None = None,
    *,
    max_distance_km: float | None = None,
    jobs: int = 1,
) -> Comparison:
    with store.read() as connection:
        event_id = events.find_event(connection, event)
        resolved, notes = scenario_for(connection, event_id, scenario)
        found, row = observed(connection, event_id, max_distance_km), events.event_row(connection, event_id)
        resolved, elements = simulate.element_records(connection, resolved) if resolved.element else (resolved, [])

    def predict(targets: Sequence[Target], periods: Sequence[float]) -> Motions:
        at_periods = resolved.changed(
            output={"periods": tuple(periods)}, time_series={"keep": int(len(targets) <= 200)}
        )
        if not elements:
            return simulate.run_stochastic(at_periods, targets, jobs)
        by_name = {element.target.name: element for element in elements}
        return simulate.sum_elements(at_periods, [by_name[target.name] for target in targets], jobs)

    if elements:
        names = {element.target.name for element in elements}
        found = replace(found, recorded=[one for one in found.recorded if one.target.name in names], felt=[])
        if not found.recorded:
            raise SmdbError("no station recorded both this earthquake and the element")
    motions = predict(found.targets, PERIODS)
    notes += found.notes + ([size_note(resolved)] if elements else simulate.class_notes(resolved, found.targets))
    label = f"{resolved.name or resolved.engine}, " + (
        "Green's functions" if elements else f"{resolved.stress_bar:g} bar"
    )
    run = simulate.Run(resolved, found.targets, motions, event_id=event_id)
    return Comparison(row, label, found, residuals(found, motions), notes, predict, run)


def predicted_value(motions: Motions, site: int, value: Value) -> float:
    if value.period is None:
        return float((motions.pga if value.measure == "PGA" else motions.pgv)[site]) * value.over_geomean
    spectrum = motions.psa if value.measure == "PSA" else motions.fourier
    return float(spectrum[site, PERIODS.index(value.period)]) * value.over_geomean


def predicted_intensities(found: Observations, pga: Array, pgv: Array) -> Array:
    """On each point's own scale. The last axis of the peaks is the felt places."""
    return intensity_from_motion(pga, pgv) + [scale_offset("MMI", felt.scale) for felt in found.felt]


def residuals(found: Observations, motions: Motions) -> list[Residual]:
    """`motions` has a row for each of the observations' targets. What it does not predict is NaN, and left out."""
    rows = []
    for site, one in enumerate(found.recorded):
        where = (
            one.row["source"],
            one.target.name,
            one.row["record_id"],
            float(motions.epicentral_km[site]),
            one.target.site_class,
        )
        for value in one.values:
            if (predicted := predicted_value(motions, site, value)) > 0:
                what = value.measure, value.period, value.component, value.observed
                rows.append(Residual(*where, *what, predicted, float(np.log(value.observed / predicted))))
    first = len(found.recorded)
    intensities = predicted_intensities(found, motions.pga[first:], motions.pgv[first:])
    for felt, distance, predicted in zip(
        found.felt, motions.epicentral_km[first:].tolist(), intensities.tolist(), strict=True
    ):
        if np.isfinite(predicted):
            place = "felt", felt.target.name, None, distance, felt.target.site_class
            rows.append(
                Residual(
                    *place, INTENSITY, None, None, felt.intensity, predicted, felt.intensity - predicted, felt.weight
                )
            )
    return rows


def summarise(rows: Sequence[Residual], *, in_groups: bool = True) -> list[Bias]:
    """For each measure and period: over all sites, then by distance, then by site class."""
    groups: dict[tuple[int, float, str, tuple[int, float], str], list[Residual]] = defaultdict(list)
    for row in rows:
        measure = (("PGA", "PGV", "PSA", "FAS", INTENSITY).index(row.measure), row.period_s or 0, row.measure)
        groups[*measure, (0, 0), "all"].append(row)
        if in_groups:
            near, *far = _DISTANCE_EDGES_KM[int(np.searchsorted(_DISTANCE_EDGES_KM, row.repi_km, "right")) - 1 :]
            groups[*measure, (1, near), f"{near}-{far[0]} km" if far else f"over {near} km"].append(row)
            groups[*measure, (2, 0), f"class {row.site_class or 'unknown'}"].append(row)
    summary = []
    for (_, period, measure_name, _, group), members in sorted(groups.items(), key=lambda item: item[0]):
        values, weights = np.array([(row.residual, row.weight) for row in members]).T
        mean = float(np.average(values, weights=weights))
        scatter = float(np.sqrt(np.cov(values, aweights=weights))) if len(values) > 1 else None
        summary.append(Bias(measure_name, period or None, group, len(values), mean, scatter))
    return summary
