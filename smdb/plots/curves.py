"""Plain curves, for results that have no figure of their own."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from smdb.core.text import counted
from smdb.plots import style
from smdb.plots.style import BLUE, PRETTY_UNIT, VERMILION, dress, literal, new_figure

if TYPE_CHECKING:
    from smdb.workflows.simulation.simulate import Run

_COLOURS = (BLUE, VERMILION, style.GREEN, "black", style.ORANGE, style.PURPLE, style.SKY)
_MOST_CURVES = len(_COLOURS)


def curves_figure(
    x: ArrayLike, lines: Mapping[str, ArrayLike], x_label: str, y_label: str, log: str = "", title: str | None = None
) -> Figure:
    figure = new_figure(7.5, 4.8, title)
    axes, along = dress(figure.subplots(), x_label, y_label, log=log), np.asarray(x, float)
    shown = np.argsort(along)[np.sort(along) > 0] if "x" in log else np.argsort(along)
    marker = "o" if len(shown) < 15 else ""
    for (name, values), colour in zip(lines.items(), cycle(_COLOURS), strict=False):
        axes.plot(
            along[shown], np.asarray(values)[shown], color=colour, linewidth=1.2, marker=marker, label=literal(name)
        )
    axes.legend(frameon=False, fontsize=9)
    return figure


def prediction_figure(rows: Sequence[Mapping[str, Any]], distance: str) -> Figure:
    """Medians with one sigma either way: against distance, or against the period where there is one distance."""
    spectral = len({row[distance] for row in rows}) == 1 and len({row["period_s"] for row in rows} - {None}) > 1
    curves = defaultdict(list)
    for row in rows:
        if not spectral or row["period_s"]:
            measure = row["measure"].partition("(")[0] if spectral else row["measure"]
            label = f"{measure} ({PRETTY_UNIT.get(row['unit'], row['unit'])}), M {row['magnitude']:g}"
            curves[label].append((row["period_s" if spectral else distance], row["median"], row["sigma_ln"]))
    more = f"; the first {_MOST_CURVES} of {len(curves)} curves" * (len(curves) > _MOST_CURVES)
    figure = new_figure(7.5, 4.8, f"{rows[0]['model']}: median and one sigma{more}")
    x_label = "Period (s)" if spectral else f"Distance, {distance.removesuffix('_km')} (km)"
    axes = dress(
        figure.subplots(), x_label, "Motion", log="xy" if all(row[distance] for row in rows) or spectral else "y"
    )
    for (label, points), colour in zip(curves.items(), _COLOURS, strict=False):
        x, median, sigma = np.transpose(sorted(points))
        axes.plot(x, median, color=colour, marker="o" if len(x) < 15 else "", markersize=4, label=label)
        bounds = median / np.exp(sigma), median * np.exp(sigma)
        if len(x) > 1:
            axes.fill_between(x, *bounds, color=colour, alpha=0.12, linewidth=0)
        else:
            axes.vlines(x, *bounds, color=colour)
    axes.legend(frameon=False, fontsize=9)
    return figure


def simulation_figure(run: "Run") -> Figure:
    """The peaks against distance, and the spectra of a few sites from the nearest to the farthest."""
    motions, periods = run.motions, run.scenario.output.periods
    figure = new_figure(11, 4.5, f"{run.scenario.name or run.scenario.engine}: {counted(len(run.targets), 'site')}")
    left, right = figure.subplots(1, 2)
    dress(left, "Epicentral distance (km)", "Peak", log="y")
    for values, label, colour in ((motions.pga, "PGA (cm/s²)", BLUE), (motions.pgv, "PGV (cm/s)", VERMILION)):
        left.scatter(motions.epicentral_km, values, s=18, color=colour, linewidths=0, label=label)
    left.legend(frameon=False, fontsize=9)
    dress(right, "Period (s)", "PSA (cm/s²)", log="xy").set_visible(bool(periods))
    by_distance = np.argsort(motions.epicentral_km)
    sites = by_distance[np.unique(np.linspace(0, len(by_distance) - 1, _MOST_CURVES).round().astype(int))]
    for site, colour in zip(sites, _COLOURS, strict=False):
        label = literal(f"{run.site_names[site]}, {motions.epicentral_km[site]:.0f} km")
        right.plot(periods, motions.psa[site], color=colour, linewidth=1.2, label=label)
    right.legend(frameon=False, fontsize=8.5)
    return figure
