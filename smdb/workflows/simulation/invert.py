"""The stress parameter from intensities, from records, and from both."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy.interpolate import CubicSpline

from smdb.core.errors import SmdbError, UsageError
from smdb.core.geodesy import moved
from smdb.core.record import Array
from smdb.simulation import misfit
from smdb.simulation.scenario import Scenario
from smdb.simulation.sites import site_response
from smdb.simulation.stochastic import simulate_sites
from smdb.site.amplification import NEAREST_CLASS
from smdb.store import Store, events
from smdb.store.rows import Row
from smdb.workflows.observed.of_event import Observations
from smdb.workflows.parallel import ordered_map
from smdb.workflows.simulation.compare import observed, predicted_intensities, predicted_value, scenario_for
from smdb.workflows.simulation.simulate import class_notes

Use = Literal["intensity", "records", "both"]
VARIABLES = ("hypocentre", "position", "kappa")
# Motion is so smooth in the logarithm of stress that a spline through a few simulations gives all between them.
_NODES, _STEPS = 7, 301
_TYPICAL_SCATTER = {"intensity": 0.7, "records": 0.5}
_KAPPA_RANGE = (0.5, 1.5)


@dataclass(frozen=True)
class Search:
    """`samples` random models, with what is named in `vary` drawn anew, are tried beside each scenario as it stands."""

    stress_bar: tuple[float, float] = (5.0, 1000.0)
    max_distance_km: float | None = 90.0
    min_intensity: float | None = None
    vary: Sequence[str] = ()
    samples: int = 200
    shift_km: float = 10.0


@dataclass(frozen=True)
class Inversion:
    """`estimates` has a row for each use and scenario. `curves` holds the misfit against `stresses` for each."""

    event: Row
    estimates: list[dict[str, Any]]
    stresses: Array
    curves: list[Array]
    best_scenarios: list[Scenario]
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Model:
    scenario: Scenario
    drawn: dict[str, float]


def invert(
    store: Store,
    event: str | int,
    scenarios: Sequence[Scenario] = (),
    use: Use | None = None,
    search: Search | None = None,
    *,
    jobs: int = 1,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Inversion:
    """Without `use`, gives each estimate that the data allow. Several scenarios are ranked by their misfit."""
    search = search or Search()
    if unknown := set(search.vary) - set(VARIABLES):
        raise UsageError(f"{unknown.pop()!r} cannot be varied; choose from {', '.join(VARIABLES)}")
    if not 0 < search.stress_bar[0] < search.stress_bar[1] <= 10_000:
        raise UsageError("the range of stress must rise, from above 0 to 10,000 bar at most")
    with store.read() as connection:
        event_id = events.find_event(connection, event)
        found, row = observed(connection, event_id, search.max_distance_km), events.event_row(connection, event_id)
        rivals = [
            scenario_for(connection, event_id, scenario) for scenario in (*scenarios, *([] if scenarios else [None]))
        ]
    found.felt = [felt for felt in found.felt if felt.intensity >= (search.min_intensity or 0) and use != "records"]
    found.recorded = [] if use == "intensity" else found.recorded
    present = [name for name, data in (("intensity", found.felt), ("records", found.recorded)) if data]
    if not present or (use == "both" and len(present) < 2):
        lacking = (
            "located intensities" if use == "intensity" or (use == "both" and not found.felt) else "usable records"
        )
        raise SmdbError(" ".join([f"this earthquake has no {lacking} to invert.", *found.notes]))

    families = [_family(_as_random_vibration(scenario), search) for scenario, _ in rivals]
    stresses = np.geomspace(*search.stress_bar, _STEPS)
    fits = _fits([model for family in families for model in family], found, stresses, jobs, on_progress)
    notes = [line for _, lines in rivals for line in lines] + found.notes + class_notes(rivals[0][0], found.targets)
    inversion = Inversion(row, [], stresses, [], [], list(dict.fromkeys(notes)))
    for one in [use] if use else [*present, *(["both"] * (len(present) - 1))]:
        results = [_estimate(one, family, n * len(family), fits, stresses, search) for n, family in enumerate(families)]
        for rank, (estimate, curve, best) in enumerate(sorted(results, key=lambda result: result[0]["misfit"]), 1):
            inversion.estimates.append(estimate | ({"rank": rank} if len(families) > 1 else {}))
            inversion.curves.append(curve)
            inversion.best_scenarios.append(best)
    return inversion


def _as_random_vibration(scenario: Scenario) -> Scenario:
    """A search needs a misfit without the noise of trials."""
    if scenario.element:
        raise SmdbError("a Green's-function sum has no stress parameter to invert for")
    return scenario.changed(engine=scenario.random_vibration_engine)


def _family(scenario: Scenario, search: Search) -> list[_Model]:
    random = np.random.default_rng([scenario.seed, 3])
    return [_Model(scenario, {})] + [
        _draw(scenario, search, random) for _ in range(search.samples if search.vary else 0)
    ]


def _draw(scenario: Scenario, search: Search, random: np.random.Generator) -> _Model:
    fault, drawn = scenario.fault, {}
    changes: dict[str, Any] = {"fault": {}}
    if "hypocentre" in search.vary and scenario.has_fault:
        along, down = random.random(2) * np.array([fault.length_km, fault.width_km])
        changes["fault"]["hypocentre_km"] = drawn["along_km"], drawn["down_km"] = float(along), float(down)
    elif "hypocentre" in search.vary:
        changes["depth_km"] = drawn["depth_km"] = max(
            (scenario.depth_km or 0) + random.uniform(-1, 1) * search.shift_km, 1
        )
    if "position" in search.vary:
        drawn["north_km"], drawn["east_km"] = random.uniform(-search.shift_km, search.shift_km, 2).tolist()
        for own, values in ((scenario, changes), (fault, changes["fault"])):
            if own.latitude is not None and own.longitude is not None:
                values["latitude"], values["longitude"] = moved(
                    own.latitude, own.longitude, drawn["north_km"], drawn["east_km"]
                )
    if "kappa" in search.vary:
        factor = drawn["kappa_factor"] = random.uniform(*_KAPPA_RANGE)
        kappas = {name: min(factor * site_response(scenario.ground, name).kappa_s, 0.5) for name in NEAREST_CLASS}
        changes["ground"] = {"kappa_s": kappas}
    return _Model(scenario.changed(**changes), drawn)


def _residuals(found: Observations, stresses: Array, scenario: Scenario) -> dict[str, Array]:
    """Each data set's, shaped (stresses, values)."""
    nodes = np.geomspace(stresses[0], stresses[-1], _NODES)
    at_nodes = [scenario.model_copy(update={"stress_bar": float(stress)}) for stress in nodes]

    def between(values: list[Any]) -> Array:
        return CubicSpline(np.log(nodes), np.log(values))(np.log(stresses))

    residuals = {}
    if found.felt:
        peaks_only = scenario.output.model_copy(update={"periods": ()})
        motions = [
            simulate_sites(one.model_copy(update={"output": peaks_only}), [f.target for f in found.felt])
            for one in at_nodes
        ]
        pga, pgv = (np.exp(between([getattr(one, name) for one in motions])) for name in ("pga", "pgv"))
        residuals["intensity"] = np.array([felt.intensity for felt in found.felt]) - predicted_intensities(
            found, pga, pgv
        )
    if found.recorded:
        values = [
            (site, value) for site, one in enumerate(found.recorded) for value in one.values if value.measure != "FAS"
        ]
        motions = [simulate_sites(one, [recorded.target for recorded in found.recorded]) for one in at_nodes]
        predicted = between([[predicted_value(one, site, value) for site, value in values] for one in motions])
        residuals["records"] = np.log([value.observed for _, value in values]) - predicted
    return residuals


def _weights(found: Observations) -> dict[str, tuple[Array, list[int]]]:
    """Each value's weight and site. A station weighs 1 however many values and sensors it has."""
    stations = [one.row["station_id"] for one in found.recorded for value in one.values if value.measure != "FAS"]
    places = [felt.row["place_id"] for felt in found.felt]
    return {
        "intensity": (np.array([felt.weight for felt in found.felt]), places),
        "records": (np.array([1 / stations.count(station) for station in stations]), stations),
    }


def _reduced(found: Observations, stresses: Array, scenario: Scenario) -> dict[str, tuple[Array, Array]]:
    weights = _weights(found)
    return {
        name: misfit.reduce_residuals(r, weights[name][0]) for name, r in _residuals(found, stresses, scenario).items()
    }


def _fits(
    models: list[_Model], found: Observations, stresses: Array, jobs: int, on_progress: Callable[[int, int], None]
) -> dict[str, misfit.Fit]:
    """All models share the first one's variances, so that their misfits can be compared."""
    weights = _weights(found)
    levels = {
        name: misfit.noise_level(residuals, *weights[name], _TYPICAL_SCATTER[name])
        for name, residuals in _residuals(found, stresses, models[0].scenario).items()
    }
    reduced = []
    for one in ordered_map(
        partial(_reduced, found, stresses), (model.scenario for model in models), min(jobs, len(models))
    ):
        reduced.append(one)
        on_progress(len(reduced), len(models))
    moments = {name: np.array([one[name] for one in reduced]) for name in levels}
    return {name: misfit.Fit(moments[name][:, 0], moments[name][:, 1], *level) for name, level in levels.items()}


def _estimate(
    use: str, family: list[_Model], first: int, fits: dict[str, misfit.Fit], stresses: Array, search: Search
) -> tuple[dict[str, Any], Array, Scenario]:
    own = slice(first, first + len(family))
    fits = {name: misfit.Fit(f.mean[own], f.mean_square[own], f.variance, f.error, f.sites) for name, f in fits.items()}
    used = [fit for name, fit in fits.items() if use in (name, "both")]
    surface = misfit.misfit(used)
    model, step = (int(index) for index in np.unravel_index(np.argmin(surface), surface.shape))
    best, stress = family[model], float(stresses[step])
    low, high = misfit.interval(used, stresses, best.scenario.seed)

    row: dict[str, Any] = {"scenario": best.scenario.name, "use": use, "stress_bar": round(stress, 1)}
    row |= {"low_bar": round(low, 1), "high_bar": round(high, 1), "misfit": float(surface[model, step])}
    for name, fit in fits.items():
        mean, square = float(fit.mean[model, step]), float(fit.mean_square[model, step])
        row |= {f"{name}_sites": fit.sites, f"{name}_bias": mean, f"{name}_scatter": max(square - mean**2, 0) ** 0.5}
    spans = {"kappa_factor": _KAPPA_RANGE} | dict.fromkeys(("north_km", "east_km"), (-search.shift_km, search.shift_km))
    edges = ["stress"] * (step in (0, len(stresses) - 1))
    edges += [
        name for name, (a, b) in spans.items() if not 0.05 < (best.drawn.get(name, (a + b) / 2) - a) / (b - a) < 0.95
    ]
    row |= {"on_edge": ", ".join(edges) or None} | best.drawn
    return row, surface.min(axis=0), best.scenario.changed(stress_bar=round(stress, 1))
