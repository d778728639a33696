"""Figures of ground-motion models against records."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smdb.core.record import Array
from smdb.core.text import counted, slug
from smdb.gmpe.fit import SCAN_KM, Fit
from smdb.gmpe.measure import Measure
from smdb.gmpe.model import Model
from smdb.gmpe.observations import Observations
from smdb.gmpe.predictors import Predictors
from smdb.gmpe.residuals import Residuals
from smdb.plots import style
from smdb.plots.style import BLUE, GREY, PRETTY_UNIT, VERMILION, dress, literal, new_figure, save
from smdb.workflows.gmpe.fit import Fitted
from smdb.workflows.gmpe.residuals import Ranking

_COLOURS = (BLUE, VERMILION, style.GREEN, style.ORANGE, style.PURPLE, style.SKY, "black")
T = TypeVar("T")
_MOST_MEASURES = 6  # with figures of their own


def _line_styles(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """By name, so that a model looks the same whatever its rank."""
    looks = cycle(product(("-", "--", ":"), _COLOURS))
    return {
        name: {"linestyle": line, "color": colour} for name, (line, colour) in zip(sorted(names), looks, strict=False)
    }


def _commonest(words: np.ndarray) -> str | None:
    values, counts = np.unique(words[words != ""], return_counts=True)
    return str(values[counts.argmax()]) if len(values) else None


def _median(values: Array) -> float | None:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else None


def curves_figure(
    models: Sequence[Model], records: Observations, measure: Measure, observed: Array, magnitude: float | None = None
) -> Figure:
    """The first model moves each record to one magnitude, site and mechanism, and keeps its residual."""
    guide, cases = models[0], records.predictors(models[0].distance)
    typical = {name: _commonest(getattr(cases, name)) for name in ("site_class", "mechanism", "arc")}
    magnitude, depth_km = _median(cases.magnitude) if magnitude is None else magnitude, _median(cases.depth_km)
    reference = Predictors.of(magnitude, None, depth_km=depth_km, **typical)
    moved = guide.predict(measure, replace(reference, distance_km=cases.distance_km)).median
    scaled = observed * moved / guide.predict(measure, cases).median
    arc = typical["arc"] if any("arc" in model.needs for model in models) else None
    parts = (
        None if magnitude is None else f"M {magnitude:.1f}",
        typical["site_class"] and f"class {typical['site_class']}",
        typical["mechanism"],
        arc,
    )
    figure = new_figure(9.5, 6, f"{measure} at {', '.join(filter(None, parts))}")
    unit = PRETTY_UNIT.get(measure.unit, measure.unit)
    axes = dress(
        figure.subplots(), "Distance to the epicentre or the fault's projection (km)", f"{measure} ({unit})", log="xy"
    )
    km = np.maximum(records.predictors("rjb" if guide.distance in ("rjb", "rrup") else "repi").distance_km, 1)
    label = f"{counted(len(km), 'record')}, scaled by\n{literal(guide.name)}"
    axes.scatter(km, scaled, 14, color=GREY, alpha=0.7 if len(km) < 200 else 0.35, linewidths=0, label=label)
    along, looks = (
        np.geomspace(max(0.7 * np.nanmin(km), 1), 1.2 * np.nanmax(km), 100),
        _line_styles([m.name for m in models]),
    )
    for model in models:
        own = np.hypot(along, depth_km or 0) if model.distance in ("rhyp", "rrup") else along
        prediction = model.predict(measure, replace(reference, distance_km=own))
        axes.plot(along, prediction.median, linewidth=1.5, label=literal(model.name), **looks[model.name])
        if model is guide:
            low, high = (prediction.median * np.exp(sign * prediction.sigma_ln) for sign in (-1, 1))
            axes.fill_between(
                along, low, high, color=looks[model.name]["color"], alpha=0.12, linewidth=0, label="± one sigma"
            )
    figure.legend(loc="outside right center", frameon=False, fontsize=8.5)
    return figure


def _panel(axes: Axes, x: Array, y: Array, trend: tuple[float, float], per: str) -> None:
    axes.axhline(0, color="black", linewidth=0.7)
    if not (known := np.isfinite(x + y)).any():
        axes.text(0.5, 0.6, "not known", transform=axes.transAxes, ha="center", color=GREY)
        axes.set(xscale="linear", xticks=[])
        return
    x, y = x[known], y[known]
    axes.scatter(x, y, 12, color=BLUE, alpha=0.7 if len(x) < 200 else 0.3, linewidths=0)
    if len(x) >= 20:
        groups = np.array_split(np.argsort(x), min(len(x) // 10, 8))
        axes.plot([np.median(x[g]) for g in groups], [y[g].mean() for g in groups], "o-", color=VERMILION, markersize=4)
    if np.isfinite(trend[0]):
        axes.text(
            0.02, 0.97, f"{trend[0]:+.2f} ± {trend[1]:.2f} per {per}", transform=axes.transAxes, va="top", fontsize=8
        )


def residuals_figure(ranked: Sequence[Residuals]) -> Figure:
    """A row a model. Orange dots are the means of groups of equal count."""
    figure = new_figure(12, 1.0 + 2.2 * len(ranked), f"{ranked[0].measure}: ln(observed / predicted), less the bias")
    rows = figure.subplots(len(ranked), 3, squeeze=False, sharey=True, sharex="col")
    for one, (left, middle, right) in zip(ranked, rows, strict=True):
        split, cases, last = one.split, one.predictors, one is ranked[-1]
        events, stations = (
            np.unique(one.records.labels[key], return_index=True)[1] for key in ("event_id", "station_id")
        )
        within = split.remainder + np.nan_to_num(split.site_terms)
        by_site = (within, "Within-event") if np.isnan(split.phi_s2s) else (split.site_terms, "Site term")
        sites = slice(None) if np.isnan(split.phi_s2s) else stations
        dress(left, "Magnitude" * last, "Event term")
        dress(middle, "The model's distance (km)" * last, "Within-event", log="x")
        dress(right, "Vs30 (m/s)" * last, by_site[1], log="x")
        _panel(left, cases.magnitude[events], split.event_terms[events], one.trends["magnitude"], "unit")
        _panel(middle, np.maximum(cases.distance_km, 1), within, one.trends["distance"], "ln km")
        _panel(right, cases.vs30[sites], by_site[0][sites], one.trends["vs30"], "ln Vs30")
        left.set_title(
            f"{literal(one.model.name)}: LLH {one.llh:.2f}, bias {split.coefficients[0]:+.2f}", fontsize=9.5, loc="left"
        )
    return figure


def ranking_figure(ranking: Ranking) -> Figure:
    measures = sorted(ranking.results)
    figure = new_figure(float(np.clip(6 + 0.2 * len(measures), 8, 16)), 6.5, "Models by measure")
    upper, lower = figure.subplots(2, sharex=True)
    dress(upper, "", "LLH (bits; less is better)")
    dress(lower, "", "Bias, ln(observed / predicted)").axhline(0, color="black", linewidth=0.7)
    by_model: dict[str, Array] = {}
    for column, measure in enumerate(measures):
        for one in ranking.results[measure]:
            by_model.setdefault(one.model.name, np.full((2, len(measures)), np.nan))[:, column] = (
                one.llh,
                one.split.coefficients[0],
            )
    for name, look in _line_styles(list(by_model)).items():
        for axes, values, label in zip((upper, lower), by_model[name], (literal(name), None), strict=True):
            marker = "o" if look["linestyle"] == "-" else "s"
            axes.plot(values, marker=marker, markersize=4, linewidth=1, label=label, **look)
    lower.set_xticks(range(len(measures)), map(str, measures), rotation=90 * (len(measures) > 8))
    figure.legend(loc="outside right center", frameon=False, fontsize=8.5)
    return figure


def scan_figure(fitted: Fitted) -> Figure:
    (name,), fits = fitted.regression.scanned, _some(fitted.fits)
    figure = new_figure(7.5, 4.5, f"The scan of {name}")
    axes = dress(figure.subplots(), f"{name.removesuffix('_km')} (km)", "RMS over its least")
    for fit, colour in zip(fits, _COLOURS, strict=False):
        assert fit.scan is not None
        axes.plot(SCAN_KM, fit.scan / fit.scan.min(), color=colour, label=str(fit.measure))
        axes.plot(fit.coefficients[name], 1, "o", color=colour)
    axes.legend(frameon=False, fontsize=8.5)
    return figure


def _some(items: Sequence[T]) -> list[T]:
    return [items[n] for n in np.unique(np.linspace(0, len(items) - 1, _MOST_MEASURES).round().astype(int))]


def fit_figure(fitted: Fitted, fit: Fit) -> Figure:
    records = fitted.observations.take(fit.used)
    return curves_figure([fitted.model], records, fit.measure, records.observed(fit.measure, fitted.model.component))


def ranking_summary(ranking: Ranking) -> Figure:
    """The residuals of one measure, or the scores of several."""
    return ranking_figure(ranking) if len(ranking.results) > 1 else residuals_figure(*ranking.results.values())


def save_fit_figures(fitted: Fitted, folder: Path) -> None:
    if fitted.regression.scanned:
        save(scan_figure(fitted), folder / "scan.png")
    for fit in _some(fitted.fits):
        save(fit_figure(fitted, fit), folder / f"curves_{slug(str(fit.measure))}.png")


def save_ranking_figures(ranking: Ranking, folder: Path, magnitude: float | None = None) -> None:
    save(ranking_figure(ranking), folder / "ranking.png")
    for measure in _some(list(ranking.results)):
        ranked, name = ranking.results[measure], slug(str(measure))
        save(residuals_figure(ranked), folder / f"residuals_{name}.png")
        curves = curves_figure([one.model for one in ranked], ranked[0].records, measure, ranked[0].observed, magnitude)
        save(curves, folder / f"curves_{name}.png")
