"""Hazard models of the reference calculations, for tests and benchmarks."""

from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Geod

from smdb.core.units import G_CM_S2
from smdb.hazard.model import HazardModel
from smdb.workflows.hazard.compute import compute_hazard
from smdb.workflows.hazard.model_file import resolve

LEVELS_G = [0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 3]
BOX = {
    "kind": "area",
    "polygon": [[25.2, 38.5], [27.5, 38.5], [27.5, 40.0], [25.2, 40.0]],
    "depth_km": 10,
    "mechanism": "normal",
    "recurrence": {"b": 1.08, "m_min": 4.0, "m_max": 7.2, "annual_rate": 13.49},
}
MYTILENE = {"name": "Mytilene", "latitude": 39.11, "longitude": 26.55, "vs30": 800}


def from_sphere(longitude, latitude):
    """PEER states its cases in km, and lists coordinates for a sphere. These keep the kilometres on WGS84."""
    azimuth, _, metres = Geod(a=6_371_000, f=0).inv(-122, 38, longitude, latitude)
    return list(Geod(ellps="WGS84").fwd(-122, 38, azimuth, metres)[:2])


PEER_FAULT = {
    "kind": "fault",
    "trace": [[-122, 38], from_sphere(-122, 38.2248)],
    "dip": 90,
    "top_km": 0,
    "bottom_km": 12,
}
PEER_FAULT |= {"mechanism": "strike-slip", "scaling": "peer"}


def run(jobs=1, **model):
    return compute_hazard(resolve(None, Path("model.toml"), HazardModel.model_validate(model)), jobs)


def rates(**model):
    """Of the mean, shaped (measures, sites, levels)."""
    return np.array([curves.rates[0] for curves in run(**model).curves.values()])


def probabilities(**model):
    return -np.expm1(-rates(**model))


def area_model(truncation=3, **places):
    usual = {"measures": ["PGA", "PSA(0.2)"], "levels": [level * G_CM_S2 for level in LEVELS_G]}
    return usual | {"truncation": truncation, "gmpes": {"akkar_bommer_2010": 1}, "sources": [BOX]} | places


def grid(rows, columns):
    return {"south": 38.9, "north": 39.45, "west": 25.8, "east": 26.7, "rows": rows, "columns": columns, "vs30": 800}


def openquake_grid(shared):
    """Shaped (measures, nodes, levels), in the order of smdb's nodes."""
    table = pd.read_csv(shared / "oracles" / "psha" / "oq_grid12x8_annual_poe_3sigma_5km.csv")
    return table.sort_values(["imt", "lat", "lon"]).iloc[:, 3:].to_numpy().reshape(2, 96, -1)


def peer_case(shared, case):
    """The model, and nshmp-haz's probabilities."""
    folder = shared / "oracles" / "psha" / "peer_set1"
    table = pd.read_csv(folder / f"nshmp_case{case}.csv")
    magnitudes = {"b": 0.9, "m_min": 5, "m_max": 6.5}
    if case in ("10", "11"):
        source = {
            "kind": "area",
            "polygon": [from_sphere(*corner) for corner in pd.read_csv(folder / "area1_polygon.csv").to_numpy()],
        }
        source |= {"depths": [[km, 1] for km in range(5, 6 if case == "10" else 11)], "mechanism": "strike-slip"}
        source["recurrence"] = magnitudes | {"annual_rate": 0.0395}
    else:
        source = PEER_FAULT | {"recurrence": (magnitudes if case == "5" else {"magnitude": 6}) | {"slip_rate_mm_yr": 2}}
    model = {"measures": ["PGA"], "levels": [float(level) * G_CM_S2 for level in table.columns[3:]]}
    model |= {"gmpes": {"sadigh_1997": 1}, "sources": [source], "truncation": 0 if case in ("2", "5") else None}
    model["sites"] = [
        dict(zip(("longitude", "latitude"), from_sphere(row.lon, row.lat), strict=True)) for row in table.itertuples()
    ]
    return model, table.iloc[:, 3:].to_numpy()


def misfit(got, reference):
    """The greatest relative difference above an annual probability of 1e-5."""
    return np.abs(got[reference > 1e-5] / reference[reference > 1e-5] - 1).max()
