"""Commands for ground-motion models."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from smdb.cli import soil
from smdb.cli.common import (
    Db,
    End,
    Event,
    Format,
    Jobs,
    MaxDistance,
    MinMagnitude,
    Start,
    TableFormat,
    chosen,
    open_store,
    print_rows,
    say,
)
from smdb.core.errors import SmdbError, UsageError

if TYPE_CHECKING:
    from smdb.gmpe.model import Model
    from smdb.store import Connection
    from smdb.workflows.gmpe.fit import Fitted
    from smdb.workflows.observed.for_models import DataRules

app, gmpe = typer.Typer(), typer.Typer(no_args_is_help=True)
app.add_typer(gmpe, name="gmpe", help="Predict with ground-motion models, fit them, and test them on records.")
app.add_typer(soil.app)

ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="A published or stored model, or a table's file.")]
Measures = Annotated[
    list[str] | None, typer.Option("--measure", help='PGA, PGV, PGD, "PSA(0.2)", "PSV(0.2)" or all. Can be repeated.')
]
Name = Annotated[str | None, typer.Option(help="Store the model under this name.")]
Replace = Annotated[bool, typer.Option("--replace", help="Replace a stored model of that name.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write tables and figures.")]
Flatfiles = Annotated[
    list[Path] | None, typer.Option("--flatfile", metavar="FILE", help="Take records from this, not from the database.")
]
Preset = Annotated[str | None, typer.Option(help="margaris: the selection rules of Margaris et al. (2002).")]
MaxMagnitude = Annotated[float | None, typer.Option(help="The greatest magnitude.")]
MinDistance = Annotated[float | None, typer.Option(metavar="KM", help="The least epicentral distance.")]
MinDepth = Annotated[float | None, typer.Option(metavar="KM", help="The least focal depth.")]
MaxDepth = Annotated[float | None, typer.Option(metavar="KM", help="The greatest focal depth.")]
SiteClass = Annotated[str | None, typer.Option(help="Only stations of this NEHRP class.")]
Buildings = Annotated[
    bool | None, typer.Option("--buildings/--no-buildings", help="Keep records from inside buildings.")
]
Mechanism = Annotated[str | None, typer.Option(help="normal, reverse or strike-slip, for earthquakes that have none.")]
Component = Annotated[str | None, typer.Option(help="geomean, rotd50, rotd100, gmrotd50, larger, horizontal or v.")]


@contextmanager
def _stored_models(db: str | None, wanted: bool = True) -> Iterator["Connection | None"]:
    """Published models need no database."""
    from smdb.store.engine import is_missing_file

    if not wanted or is_missing_file(db or chosen.db):
        yield None
    else:
        with open_store(db) as store, store.read() as connection:
            yield connection


def _models(db: str | None, names: Sequence[str]) -> list["Model"]:
    from smdb.workflows.gmpe.models import find_model

    with _stored_models(db, bool(names)) as connection:
        return [find_model(connection, name) for name in dict.fromkeys(names)]


@contextmanager
def _records(db: str | None, flatfiles: list[Path] | None) -> Iterator["Connection"]:
    from smdb.workflows.observed.for_models import flatfile_store

    with flatfile_store(flatfiles, say) if flatfiles else open_store(db) as store, store.read() as connection:
        yield connection


def _rules(given: Mapping[str, Any]) -> "DataRules":
    """From the options that `fit` and `residuals` share."""
    from smdb.store.selection import Selection
    from smdb.workflows.observed.for_models import DataRules

    if given["preset"] not in (None, "margaris"):
        raise UsageError(f"{given['preset']!r} is no preset; there is margaris")
    same = {name: given[name] for name in ("event", "min_magnitude", "max_magnitude", "site_class", "start", "end")}
    selection = Selection(**same, min_distance_km=given["min_distance"], max_distance_km=given["max_distance"])
    return DataRules(
        selection, *(given[name] for name in ("min_depth", "max_depth", "preset", "buildings", "mechanism"))
    )


def _print(rows: Sequence[Mapping[str, Any]], format_: TableFormat, notes: Sequence[str] = ()) -> None:
    from smdb.workflows.gmpe.models import columns_of

    for note in dict.fromkeys(notes):
        say(note)
    if format_ == TableFormat.table:  # six digits of each number would not fit on a screen
        rows = [{key: float(f"{v:.4g}") if isinstance(v, float) else v for key, v in row.items()} for row in rows]
    print_rows(rows, columns_of(rows), format_)


@gmpe.command("list")
def list_(db: Db = None, format_: Format = TableFormat.table) -> None:
    """List the published models and the stored ones."""
    from smdb.gmpe.openquake import ALIASES
    from smdb.workflows.gmpe.models import all_models, describe

    with _stored_models(db) as connection:
        _print([describe(model) for model in all_models(connection)], format_)
    say(f"With OpenQuake installed, also {', '.join(ALIASES)} and openquake:ClassName.")


@gmpe.command()
def show(model: ModelName, db: Db = None, format_: Format = TableFormat.table) -> None:
    """Print a model's coefficients. As CSV, those of a Greek or fitted model are a table that loads as a model."""
    from smdb.adapters.tables.coefficients import model_rows
    from smdb.workflows.gmpe.models import columns_of

    rows = model_rows(_models(db, [model])[0])
    print_rows(rows, columns_of(rows), format_)


@gmpe.command()
def predict(
    model: ModelName,
    magnitude: Annotated[list[float], typer.Option(metavar="M", help="Moment magnitude. Can be repeated.")],
    distance: Annotated[list[float], typer.Option(metavar="KM", help="Of the model's own kind. Can be repeated.")],
    measure: Measures = None,
    site_class: Annotated[str | None, typer.Option(help="The NEHRP class. By default B.")] = None,
    vs30: Annotated[float | None, typer.Option(metavar="V", help="In m/s, in place of the class.")] = None,
    mechanism: Annotated[str | None, typer.Option(help="normal (the default), reverse or strike-slip.")] = None,
    rake: Annotated[float | None, typer.Option(help="In degrees, in place of the mechanism.")] = None,
    depth: Annotated[float | None, typer.Option(metavar="KM", help="The focal depth, if the model needs it.")] = None,
    arc: Annotated[str | None, typer.Option(help="back-arc or along-arc, if the model needs it.")] = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Print a model's median in cm/s², cm/s or cm, and its sigma in natural logarithms."""
    from smdb.gmpe.predictors import Predictors
    from smdb.workflows.gmpe.models import prediction_rows

    if (site_class and vs30 is not None) or (mechanism and rake is not None):
        raise UsageError("give --site-class or --vs30, and --mechanism or --rake, but not both of a pair")
    (found,) = _models(db, [model])
    if vs30 is None:
        site_class = site_class or (found.site_classes if len(found.site_classes) == 1 else "B")
    mechanism = mechanism or ("normal" if rake is None else None)
    known = {
        "site_class": site_class,
        "vs30": vs30,
        "mechanism": mechanism,
        "rake": rake,
        "depth_km": depth,
        "arc": arc,
    }
    cases = Predictors.of([size for size in magnitude for _ in distance], distance * len(magnitude), **known)
    rows, warnings = prediction_rows(found, measure or ["PGA"], cases)
    _print(rows, format_, [f"Warning: {line}" for line in warnings])


def _fixed(texts: Sequence[str]) -> dict[str, float]:
    try:
        return {term.strip(): float(value) for term, value in (text.split("=") for text in texts)}
    except ValueError:
        raise UsageError("write --fix as TERM=VALUE, such as --fix spreading=-0.7") from None


def _keep(fitted: "Fitted", name: str | None, replace: bool, out: Path | None, db: str | None) -> None:
    from smdb.workflows.gmpe.fit import save_fit

    if out:
        from smdb.plots.gmpe import save_fit_figures

        fitted.write(out)
        save_fit_figures(fitted, out)
    if name:
        with open_store(db, create=True) as store:
            save_fit(store, fitted, replace)
            say(f"Stored as {name} in {store.name}.")


@gmpe.command()
def fit(
    measure: Measures = None,
    form: Annotated[
        str, typer.Option(help="margaris, margaris-depth, skarlatoudis, kythera or stochastic.")
    ] = "margaris",
    terms: Annotated[str | None, typer.Option(help="In place of the form's, as magnitude,spreading,h_km,vs30.")] = None,
    fix: Annotated[
        list[str] | None, typer.Option(metavar="TERM=VALUE", help="Hold a coefficient, r0_km or h_km.")
    ] = None,
    method: Annotated[str | None, typer.Option(help="mixed (the default), one-step or two-step.")] = None,
    split_magnitude: Annotated[float | None, typer.Option(help="The second step is above it. By default 5.")] = None,
    log: Annotated[str | None, typer.Option(help="ln or log10, in place of the form's.")] = None,
    distance_type: Annotated[str | None, typer.Option(help="repi, rhyp, rjb or rrup, in place of the form's.")] = None,
    component: Component = None,
    flatfile: Flatfiles = None,
    preset: Preset = None,
    event: Event = None,
    min_magnitude: MinMagnitude = None,
    max_magnitude: MaxMagnitude = None,
    min_distance: MinDistance = None,
    max_distance: MaxDistance = None,
    min_depth: MinDepth = None,
    max_depth: MaxDepth = None,
    start: Start = None,
    end: End = None,
    site_class: SiteClass = None,
    buildings: Buildings = None,
    mechanism: Mechanism = None,
    name: Name = None,
    replace: Replace = False,
    out: Out = None,
    jobs: Jobs = 1,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Fit a model to records, each within its usable periods. R0 or h is scanned unless it is fixed."""
    rules = _rules(locals())
    from smdb.workflows.gmpe import fit as gmpe_fit

    options = {"terms": terms and [term.strip() for term in terms.split(",")], "method": method, "log": log}
    regression = gmpe_fit.choose_regression(
        form, _fixed(fix or []), split_magnitude=split_magnitude, distance=distance_type, component=component, **options
    )
    gmpe_fit.check_new_name(title := name or "fit")
    with _records(db, flatfile) as connection:
        fitted = gmpe_fit.fit_records(connection, title, measure or ["PGA"], regression, rules, jobs)
    if flatfile:  # its records' ids were those of a database that is gone
        fitted.provenance.update(record_ids=None, flatfiles=list(map(str, flatfile)))
    _keep(fitted, name, replace, out, db)
    _print(fitted.rows(), format_, fitted.notes)


@gmpe.command()
def stochastic(
    measure: Measures = None,
    anelastic: Annotated[bool, typer.Option(help="Whether the Greek Q damps the waves.")] = True,
    stress: Annotated[float | None, typer.Option(metavar="BAR", help="By default 56.")] = None,
    kappa: Annotated[float | None, typer.Option(metavar="S", help="By default 0.048.")] = None,
    site_class: Annotated[str, typer.Option(help="B, C or D.")] = "C",
    peak_factor: Annotated[
        str, typer.Option(help="cartwright, as in 2001, or vanmarcke, as `smdb simulate`.")
    ] = "cartwright",
    compare: Annotated[bool, typer.Option("--compare", help="Print ratios to Margaris's model instead.")] = False,
    name: Name = None,
    replace: Replace = False,
    out: Out = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Fit a model to a grid of point-source simulations, as Margaris did."""
    from smdb.workflows.gmpe import fit as gmpe_fit

    gmpe_fit.check_new_name(title := name or "fit")
    options: dict[str, Any] = {"stress_bar": stress, "kappa_s": kappa, "peak_factor": peak_factor}
    stated = {key: value for key, value in options.items() if value is not None}
    fitted = gmpe_fit.fit_simulations(
        title, measure or ["all"], anelastic=anelastic, site_class=site_class.upper(), **stated
    )
    _keep(fitted, name, replace, out, db)
    _print(gmpe_fit.beside_published(fitted) if compare else fitted.rows(), format_, fitted.notes)


@gmpe.command()
def residuals(
    models: Annotated[
        list[str] | None, typer.Argument(metavar="[MODEL]...", help="By default the published shallow ones.")
    ] = None,
    measure: Measures = None,
    component: Component = None,
    flatfile: Flatfiles = None,
    preset: Preset = None,
    event: Event = None,
    min_magnitude: MinMagnitude = None,
    max_magnitude: MaxMagnitude = None,
    min_distance: MinDistance = None,
    max_distance: MaxDistance = None,
    min_depth: MinDepth = None,
    max_depth: MaxDepth = None,
    start: Start = None,
    end: End = None,
    site_class: SiteClass = None,
    buildings: Buildings = None,
    mechanism: Mechanism = None,
    scale_to: Annotated[
        float | None, typer.Option(metavar="M", min=0, max=10, help="The curves' magnitude. By default the median.")
    ] = None,
    out: Out = None,
    jobs: Jobs = 1,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Rank models by log-likelihood, with their bias, event and site terms, and trends."""
    rules = _rules(locals())
    from smdb.workflows.gmpe.residuals import rank

    found = _models(db, models or [])
    with _records(db, flatfile) as connection:
        ranking = rank(connection, found, measure or ["PGA"], rules, component, jobs)
    rows = ranking.rows()
    if format_ == TableFormat.table:
        rows = [{key: value for key, value in row.items() if not key.endswith("slope_se")} for row in rows]
    if out:
        from smdb.plots.gmpe import save_ranking_figures

        ranking.write(out)
        save_ranking_figures(ranking, out, scale_to)
    _print(rows, format_, ranking.notes)


@gmpe.command()
def delete(name: Annotated[str, typer.Argument(help="A stored model.")], db: Db = None) -> None:
    """Delete a stored model. Hazard results keep the coefficients that they used."""
    from smdb.store.gmpes import delete_model

    with open_store(db) as store, store.write() as connection:
        if not delete_model(connection, name):
            raise SmdbError(f"no stored model is called {name!r}; `smdb gmpe list` shows them")
