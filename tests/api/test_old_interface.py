"""All that release 0.1 offered is still there. The fixture is what `interface` gave for that release."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest
import typer

import smdb
from smdb.cli import app
from smdb.store.views import VIEWS
from smdb.web.app import create_app

FIXTURE = Path(__file__).parents[1] / "fixtures" / "interface-0.1.json"
# What its manual imports.
IMPORTS = {
    "smdb.workflows.georeference": ["georeference"],
    "smdb.workflows.locality_review": ["decide_locality", "doubtful_localities"],
    "smdb.workflows.sites": ["Vs30Maps", "assign_vs30"],
    "smdb.workflows.gmpe": ["find_model"],
    "smdb.gmpe.predictors": ["Predictors"],
    "smdb.macroseismic.conversion": ["intensity_from_motion", "intensity_from_peak", "motion_from_intensity"],
}
# What it took as **keywords.
RECORDS = (
    "event station network min_magnitude max_magnitude min_distance_km max_distance_km site_class start end status"
)
KEYWORDS = {
    "events": "event min_magnitude max_magnitude start end",
    "records": f"{RECORDS} record_ids",
    "flatfile": f"{RECORDS} record_ids",
    "ingest": "kind event station component units dt scale agency citation encoding date_order decimal sheet columns",
    "review": "decision highpass_hz lowpass_hz vertical_highpass_hz vertical_lowpass_hz note clear",
}


def commands(command, words=()):
    yield (
        " ".join(words),
        [word for one in command.params for word in (*one.opts, *one.secondary_opts) if word[0] == "-"],
    )
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, (*words, name))


def routes(owner):
    for route in owner.routes:
        if hasattr(route, "original_router"):
            yield from routes(route.original_router)
        elif hasattr(route, "dependant") and not route.path.startswith("/_/"):  # those serve the pages alone
            models = [one.field_info.annotation for one in route.dependant.query_params]
            names = [
                getattr(model, "model_fields", [one.name])
                for model, one in zip(models, route.dependant.query_params, strict=True)
            ]
            for method in sorted(route.methods):
                yield f"{method} {route.path}", [name for own in names for name in own]


def parameters(function):
    """Those that can be given by position carry their place."""
    listed = enumerate(inspect.signature(function).parameters.values())
    return [
        f"{place}:{one.name}" if one.kind is one.POSITIONAL_OR_KEYWORD else one.name
        for place, one in listed
        if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)
    ]


def interface(db):
    site = create_app(db.store)
    imported = {
        f"{module}.{name}": getattr(import_module(module), name) for module, own in IMPORTS.items() for name in own
    }
    functions = {f"smdb.{name}": getattr(smdb, name) for name in smdb.__all__} | imported
    functions |= {f"db.{name}": getattr(db, name) for name in dir(db) if name[0] != "_"}
    return {
        "commands": dict(commands(typer.main.get_command(app))),
        "routes": dict(routes(site)),
        "json": {
            name: list(one.get("properties", ())) for name, one in site.openapi()["components"]["schemas"].items()
        },
        "views": {name: list(db.sql(f"SELECT * FROM {name}").columns) for name in VIEWS},
        "python": {name: parameters(one) if inspect.isroutine(one) else [] for name, one in functions.items()},
    }


@pytest.fixture(scope="module")
def now(greece_file):
    with smdb.open(greece_file) as db:
        return interface(db)


@pytest.mark.parametrize("part", ["commands", "routes", "json", "views", "python"])
def test_nothing_is_gone(now, part):
    def kept(name):  # a keyword may have gained a place
        return {*now[part][name], *(one.rpartition(":")[2] for one in now[part][name])}

    then = json.loads(FIXTURE.read_text())[part]
    assert [name for name in then if name not in now[part]] == []
    assert [(name, one) for name, own in then.items() for one in own if one not in kept(name)] == []


@pytest.mark.parametrize("method", KEYWORDS)
def test_the_keywords_are_still_taken(method):
    assert set(KEYWORDS[method].split()) - set(inspect.signature(getattr(smdb.Database, method)).parameters) == set()


def test_the_python_of_its_manual_still_runs(greece):
    from smdb.gmpe.predictors import Predictors
    from smdb.workflows.georeference import georeference
    from smdb.workflows.gmpe import find_model
    from smdb.workflows.locality_review import decide_locality, doubtful_localities
    from smdb.workflows.sites import Vs30Maps, assign_vs30

    cases = Predictors.of(magnitude=6.3, distance_km=[10, 30, 100], site_class="C")
    assert find_model(None, "margaris_2002").predict("PGA", cases).median.shape == (3,)
    with smdb.open() as db:
        assert "matched" in str(georeference(db.store))
        with db.store.read() as connection:
            first = doubtful_localities(connection)[0]
        decide_locality(db.store, first.locality_id, first.candidates[0]["settlement_id"])
        assert (
            db.sql("SELECT * FROM v_intensity WHERE locality_id = :id", id=first.locality_id).match_basis[0] == "person"
        )
        assert "by default" in str(assign_vs30(db.store, Vs30Maps(), default=500, event="Aigio"))
        run = db.simulate(
            {"event": "Aigio", "engine": "point", "trials": 1, "sites": [{"name": "A", "distance_km": 20}]}
        )
        assert (json.dumps(run), f"{run}", len(db.synthetic(run, "A"))) == ("1", "1", 1)
        assert len(db.sql("SELECT DISTINCT site FROM v_simulation WHERE run_id = :run", run=run)) == 1
