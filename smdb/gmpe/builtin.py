"""The published models. Their coefficients are in data/, a table a model."""

import csv
from functools import cache
from importlib.resources import files
from typing import Any

from smdb.core.plugins import load_plugins
from smdb.gmpe import equations
from smdb.gmpe.linear import linear_model
from smdb.gmpe.measure import Measure
from smdb.gmpe.model import Coefficients, Model

_IN_VAVLAS = "as given in Vavlas (2019)"


def _table(name: str) -> dict[Measure, Coefficients]:
    lines = (files("smdb.gmpe") / "data" / f"{name}.csv").read_text("utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return {Measure.parse(row.pop("measure")): {key: float(value) for key, value in row.items()} for row in rows}


def _ranges(magnitude: tuple[float, float], distance_km: tuple[float, float], **more: Any) -> dict[str, Any]:
    return {"magnitude": magnitude, "distance_km": distance_km} | more


def _greek(name: str, citation: str, ranges: dict[str, Any], **more: Any) -> Model:
    usual = {"distance": "repi", "component": "geomean", "log": "log10"}
    return linear_model(name, _table(name), citation=citation, ranges=ranges, **(usual | more))


def _own_equation(name: str, citation: str, ranges: dict[str, Any], **more: Any) -> Model:
    return Model(name, getattr(equations, name), _table(name), citation=citation, ranges=ranges, **more)


@cache
def builtin_models() -> dict[str, Model]:
    models = (
        _greek("margaris_2002", "Margaris et al. (2002)", _ranges((4.5, 7), (5, 120)), log="ln"),
        _greek("margaris_2002_depth", "Margaris et al. (2002)", _ranges((4.5, 7), (5, 120)), log="ln"),
        _greek("skarlatoudis_2003", f"Skarlatoudis et al. (2003), {_IN_VAVLAS}", _ranges((4.5, 7), (1, 160))),
        _greek("danciu_tselentis_2007", f"Danciu and Tselentis (2007), {_IN_VAVLAS}", _ranges((4.5, 6.9), (0, 136))),
        _greek("chousianitis_2018", f"Chousianitis et al. (2018), {_IN_VAVLAS}", _ranges((4, 6.8), (0, 200))),
        _greek(
            "kythera_2006",
            "The study of the Kythera earthquake of 8 January 2006",
            _ranges((6.7, 6.7), (67, 600)),
            distance="rhyp",
            remark="it describes one earthquake: magnitude has no effect, and sigma has no between-event part",
        ),
        _greek(
            "margaris_stochastic",
            "Margaris (2001)",
            _ranges((4.5, 7), (10, 120)),
            log="ln",
            site_classes="C",
            remark="its sigma is the misfit to simulations, far below the scatter of records",
        ),
        _own_equation(
            "akkar_bommer_2010",
            "Akkar and Bommer (2010); Bommer, Akkar and Drouet (2012) for PGA and up to 0.05 s",
            _ranges((5, 7.6), (0, 100)),
            distance="rjb",
            component="geomean",
            needs=("magnitude", "velocity", "mechanism"),
            log="log10",
        ),
        _own_equation(
            "boore_atkinson_2008",
            "Boore and Atkinson (2008)",
            _ranges((5, 8), (0, 200), vs30=(180, 1300)),
            distance="rjb",
            component="gmrotd50",  # the nearest to its GMRotI50 of what smdb measures
            needs=("magnitude", "velocity"),
        ),
        _own_equation(
            "boore_2021_greece",
            "Boore et al. (2021)",
            _ranges((4, 8), (0, 300), vs30=(150, 1200)),
            distance="rjb",
            component="rotd50",
            needs=("magnitude", "velocity"),
        ),
        _own_equation(
            "skarlatoudis_2013",
            "Skarlatoudis et al. (2013)",
            _ranges((4.5, 6.7), (45, 600), depth_km=(45, 160)),
            distance="rhyp",
            component="rotd50",
            needs=("magnitude", "velocity", "depth_km"),
            log="log10",
            caution=equations.skarlatoudis_2013_caution,
            also_needs=equations.skarlatoudis_2013_needs,
        ),
        _own_equation(
            "sadigh_1997",
            "Sadigh et al. (1997), rock; the model of the PEER hazard tests",
            _ranges((4, 8), (0, 100)),
            distance="rrup",
            component="geomean",
            needs=("magnitude", "mechanism"),
            site_classes="B",
        ),
    )
    return {model.name: model for model in models}


@cache
def known_models() -> dict[str, Model]:
    """The published ones, and then those that other packages add through the entry point `smdb.models`."""
    return builtin_models() | {model.name: model for model in load_plugins("smdb.models", Model, builtin_models())}
