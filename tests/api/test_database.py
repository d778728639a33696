"""The Python interface: a method for every command, results with notes, and clear errors."""

import datetime
import inspect
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
import web_site
from matplotlib.figure import Figure

import smdb
from smdb.api.filters import RecordFilters
from smdb.cli import app
from smdb.cli.help import GROUPS, UNGROUPED
from smdb.web.queries import Conditions

HAZARD = {
    "measures": ["PGA"],
    "levels": [50, 100],
    "gmpes": {"akkar_bommer_2010": 1.0},
    "sites": [{"name": "A", "latitude": 39.1, "longitude": 26.5, "vs30": 800}],
    "sources": [
        {"kind": "point", "latitude": 39.0, "longitude": 26.4, "depth_km": 10, "mechanism": "normal"}
        | {"recurrence": {"b": 1.0, "m_min": 5.0, "m_max": 7.0, "annual_rate": 0.1}}
    ],
}


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    with smdb.open(folder / "a.sqlite", create=True) as db:
        web_site.fill(db, folder)
        yield db


@pytest.fixture
def tables(greece):
    with smdb.open() as db:
        yield db


def leaves(command, words=()):
    if not getattr(command, "commands", None):
        yield " ".join(words), inspect.unwrap(command.callback)
    for name, below in getattr(command, "commands", {}).items():
        yield from leaves(below, (*words, name))


COMMANDS = dict(leaves(typer.main.get_command(app)))
METHODS = {name: one for name, one in inspect.getmembers(smdb.Database, inspect.isfunction) if name[0] != "_"}


@pytest.mark.parametrize("words", sorted(set(COMMANDS) - {"sql", "demo", "serve"}))
def test_every_command_calls_a_method(words):
    """`sql` streams the rows of the same query without pandas, and the others are `smdb.demo` and `smdb.serve`."""
    function = COMMANDS[words]
    names = set(function.__code__.co_names)
    for helper in [function.__globals__.get(name) for name in names if name[0] == "_"]:
        names |= set(helper.__code__.co_names) if inspect.isfunction(helper) else set()
    assert names & set(METHODS)
    assert not [name for name in names if name.startswith("smdb.workflows")]


@pytest.mark.parametrize("name", sorted(set(METHODS) - {"sql"}))
def test_every_method_has_a_docstring_and_named_typed_keywords(name):
    _, *parameters = inspect.signature(METHODS[name]).parameters.values()
    assert METHODS[name].__doc__
    assert [one.name for one in parameters if one.kind is one.VAR_KEYWORD or one.annotation is one.empty] == []


def test_the_help_groups_every_command_and_cuts_no_summary(cli):
    text = cli.ok("--help").out
    assert all(f"\n{title}:\n" in text for title in GROUPS) and UNGROUPED not in text
    for words, function in COMMANDS.items():
        summary = "".join(function.__doc__.split("\n\n")[0].split())
        assert summary in "".join((cli.ok(*words.split()[:-1], "--help").out if " " in words else text).split())


def test_compare_is_a_dataframe_and_makes_its_notes_known(tables):
    with pytest.warns(smdb.Note, match="Class C is assumed at 1 of 8 sites") as heard:
        result = tables.compare("Lesvos", model="margaris_2002")
    assert isinstance(result, pd.DataFrame) and [one.filename for one in heard] == [__file__]
    assert all("Class C is assumed" in text for text in (repr(result), result._repr_html_(), "".join(result.notes)))
    assert type(result.table) is pd.DataFrame and result[result.measure == "PGA"].attrs["notes"] == result.notes
    assert result.tables["summary"].bias[0] == pytest.approx(result.residual.mean())
    assert pickle.loads(pickle.dumps(result)).notes == result.notes
    assert result.plot.scatter("repi_km", "residual").get_xlabel() == "repi_km"


def test_a_result_keeps_ids_whole_and_text_as_text(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        result = smdb.Result.of([{"id": 3, "name": "=1+1"}, {"id": None, "name": "<b>"}], notes=["<i>"])
    result.write(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "id,name\n3,'=1+1\n,<b>\n"
    assert "<b>" not in result._repr_html_() and "<i>" not in result._repr_html_()


@pytest.mark.parametrize(
    "work",
    [
        lambda db: db.response_spectra(1, [0, 0.2, 1]),
        lambda db: db.station_hv("LAR1"),
        lambda db: db.predict("boore_2021_greece", "all", magnitude=[5, 6], distance_km=20),
        lambda db: db.code_spectrum("eak2000:II:B"),
        lambda db: smdb.Database().simulate({"magnitude": 6, "sites": [{"distance_km": 9}]}),
        lambda db: smdb.Database().hazard(HAZARD),
    ],
)
def test_a_result_has_its_figure(db, cli, work):
    result = work(db)
    assert isinstance(figure := result.plot(), Figure) and any(axes.lines for axes in figure.axes)
    assert len(result.table) and not list(Path().iterdir())


def test_a_figure_shows_in_a_notebook(db):
    assert db.plot("husid", 1)._repr_png_().startswith(b"\x89PNG")


def test_a_method_and_its_command_give_the_same(tables, greece):
    rows = greece.rows("invert", "--event", "Lesvos", "--stress", 10, 500)
    result = tables.invert("Lesvos", stress_bar=(10, 500))
    assert result.to_dict("records") == rows and len(result.tables["misfit"]) == 301


def test_records_has_every_filter_of_the_web_search(db):
    assert set(Conditions.model_fields) <= set(RecordFilters.__annotations__)

    def ids(**filters):
        return db.records(include_held_back=True, **filters).record_id.tolist()

    assert ids(name="ate") == ids(start=datetime.date(2021, 3, 4)) == [4]
    assert ids(min_pga=35, max_pga=50, station="LAR1") == ids(record_id=np.int64(4)) == [4]
    assert ids(south=39, north=40, west=22, east=23) == [1, 2, 3, 4]
    assert ids(south=40) == [] and ids(station_id=db.stations(station="KOZANI1").station_id[0]) == [3]
    assert (ids(status="reported"), ids(status="superseded")) == ([6], [7])
    assert db.stations(event="Later").station.tolist() == ["LAR1"]


def test_waveforms_takes_several_ids(db):
    stream = db.waveforms(db.records(station="LAR1").record_id, "vel")
    assert [trace.stats.smdb.record_id for trace in stream] == [1, 1, 1, 4, 4, 4]
    assert stream[3:] == db.waveforms(4.0, "vel")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda db: db.records(min_magnitud=5), "did you mean min_magnitude"),
        (lambda db: db.records(min_magnitude="big"), "must be a number"),
        (lambda db: db.records(min_pga=float("nan")), "NaN"),
        (lambda db: db.records(min_magnitude=6, max_magnitude=5), "above"),
        (lambda db: db.waveforms("first"), "whole number"),
        (lambda db: db.waveforms(1.5), "whole number"),
        (lambda db: db.waveforms(1, azimuth="north"), "azimuth"),
        (lambda db: db.response_spectra(1, damping=5), "fraction"),
        (lambda db: db.plot("sheet", 1), "choose from record"),
        (lambda db: db.seismicity(box=(1, 2)), "4 values"),
        (lambda db: db.compare(), "event"),
        (lambda db: smdb.response_spectrum([1.0, np.nan], 0.01, [1]), "NaN"),
        (lambda db: smdb.response_spectrum(["a", "b"], 0.01, [1]), "numbers"),
        (lambda db: smdb.response_spectrum([1.0, 2], "fast", [1]), "dt"),
        (lambda db: smdb.rotd([1.0, 2], [1.0], 0.01, [1]), "same times"),
        (lambda db: smdb.rotd([1.0, 2], [1.0, 2], 0.01, [1], percentiles=[150]), "percentiles"),
    ],
)
def test_a_bad_argument_is_an_smdb_error_and_a_value_error(db, call, message):
    with pytest.raises(smdb.SmdbError, match=message) as raised:
        call(db)
    assert isinstance(raised.value, ValueError)


@pytest.mark.parametrize(
    "call",
    [
        lambda db: db.plot("record"),
        lambda db: db.plot("map", 1),
        lambda db: db.simulate({"magnitude": 6, "sites": [{"distance_km": 9}]}, trials=0),
        lambda db: db.hazard(HAZARD | {"measures": ["CAV"]}),
        lambda db: db.predict("margaris_2002", magnitude=[], distance_km=9),
        lambda db: db.ingest("a.csv", units="furlongs"),
        lambda db: db.records(grade="fine"),
        lambda db: smdb.Database().records(),
    ],
)
def test_what_cannot_be_meant_is_an_smdb_error(db, cli, call):
    with pytest.raises(smdb.SmdbError):
        call(db)


@pytest.mark.parametrize(
    "change",
    [
        lambda db: db.decide_locality(*db.doubtful_localities().loc[0, ["locality_id", "settlement_id"]]),
        lambda db: db.vs30(default=500),
        lambda db: db.delete_model("mine"),
        lambda db: db.fit_stochastic("PGA", stress_bar=90, name="mine", replace=True),
    ],
)
def test_a_change_by_a_person_can_be_undone(db, change):
    def state():
        return [db.sql(f"SELECT * FROM {view}").to_csv() for view in ("v_intensity", "v_station", "v_gmpe")]

    db.fit_stochastic("PGA", name="mine")
    before = state()
    change(db)
    assert state() != before
    db.undo()
    assert state() == before
