"""The manual's examples, run as they are written.

A TOML or CSV block that starts with `# NAME` is saved under that name. Commands after `<!-- not run -->`, and those
that serve or install, only have their options checked.
"""

import os
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer
from conftest import ROOT
from samples import dyna_record, quake, wrapped, write

import smdb
from smdb.cli import app, main

pytestmark = pytest.mark.usefixtures("unrendered")
PAGES = {path.stem: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
ON_REAL_DATA = ("fitting", "georeferencing", "intensities", "isoseismals", "ranking-study", "seismicity", "vs30")
# A third of each of these large files is ingested, and only for the page that needs it.
ALSO_INGESTED = {"fitting": "flatfile/esm_webservice_GR.csv", "seismicity": "catalogue/Aegean_ExtendedCat1.csv"}
ON_OWN_RECORDS = ("database", "site-factors")
BLOCK = re.compile(r"^(<!-- not run -->\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMANDS = typer.main.get_command(app)


def blocks(page):
    return BLOCK.findall(PAGES[page].read_text(encoding="utf-8"))


def commands(code):
    """Each as its words, and the file that its output is sent to."""
    for line in code.replace("\\\n", " ").replace(" && ", "\n").splitlines():
        words = shlex.split(line, comments=True)
        yield (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)


def check_options(words):
    command = COMMANDS
    while hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    command.make_context("smdb", words)


def run_page(page, cli, monkeypatch, languages=("sh", "python", "sql")):
    names = {}
    for _, _, code in blocks(page):
        if named := re.match(r"# (\S+\.(toml|csv))\n", code):
            write(named[1], code)
    for held_back, language, code in blocks(page):
        if language not in languages:
            continue
        if language == "sh":
            for words, output in commands(code):
                if words[:1] == ["export"] and not held_back:
                    monkeypatch.setenv(*words[1].split("="))
                elif words[:1] == ["smdb"] and (held_back or words[1] == "serve"):
                    check_options(words[1:])
                elif words[:1] == ["smdb"]:
                    Path(output or os.devnull).write_text(cli.ok(*words[1:]).out, encoding="utf-8")
        elif held_back:
            continue
        elif language == "python":
            with smdb.Database() as db:
                names.setdefault("db", db)
                exec(code, names)
        elif language == "sql":
            assert all(cli.sql(query) for query in code.split(";")[:-1])


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    """The demonstration's database as it is, and the user's own files that the examples name."""
    folder = tmp_path_factory.mktemp("manual")
    with pytest.raises(SystemExit):
        main(["demo", "--out", str(folder), "--no-figures"])
    dyna_record(folder / "records")
    dyna_record(folder / "records", 1, 40, STATION_CODE="VOL1", STATION_LATITUDE_DEGREE=39.36, **{"VS30_M/S": 900})
    write(folder / "trace.txt", wrapped(quake() / 981, 1, "%.8f"))
    write(folder / "catalogue.csv", "time,lat,lon,mw\n1999-09-07T11:56:51,38.06,23.57,5.9\n")
    write(folder / "bulletin-2003.csv", "date,lat,lon,Size,Z\n04/03/2003,38.8,20.6,4.2,10\n")
    return folder


@pytest.fixture(scope="module")
def real(greece_file, shared, tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("manual"), shared / "data"
    (folder / "srtm").mkdir()
    (folder / "srtm/N38E021.hgt").symlink_to(data / "dem/N38E021.hgt")
    for path in ("gazetteer/ELSTAT_coord.csv", "records/afad_dyna"):
        (folder / Path(path).name).symlink_to(data / path)
    for path in ALSO_INGESTED.values():
        header, *rows = (data / path).read_bytes().splitlines(keepends=True)
        (folder / Path(path).name).write_bytes(b"".join([header, *rows[::3]]))
    with smdb.open(shutil.copy(greece_file, folder / "smdb.sqlite")) as db:
        assert db.ingest(*data.glob("intensity/shakemap_atlas/1995*/stationlist.json"), scale="greek-mm").ok
    felt = {"Place": ["Aigio", "Eratini"], "Intensity": ["VIII", "VII+"]}
    pd.DataFrame(felt).to_excel(folder / "aigio.xlsx", index=False)
    (folder / "grid.xml").symlink_to(data / "vs30/shakemap_grid_1988_Elia.xml")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page) and page != "tutorial"])
def test_the_examples_run(page, cli, monkeypatch, request):
    shutil.copytree(
        request.getfixturevalue("real" if page in ON_REAL_DATA else "made_up"), ".", True, dirs_exist_ok=True
    )
    if page in ALSO_INGESTED:
        cli.ok("ingest", Path(ALSO_INGESTED[page]).name)
    if page in ON_OWN_RECORDS:
        cli.ok("ingest", "records")
        cli.ok("process")
    run_page(page, cli, monkeypatch)


@pytest.mark.parametrize("language", ["sh", "python"])
def test_the_tutorial_can_be_followed_in_either_language_alone(cli, monkeypatch, language):
    run_page("tutorial", cli, monkeypatch, [language])
    assert all(Path(name).exists() for name in ("demo/map.png", "sheet.png", "lesvos.xlsx", "waveforms"))
    with smdb.open("demo/smdb.sqlite") as db:
        assert db.records(record_id=2)[["highpass_hz", "review"]].values.tolist() == [[0.3, "accepted"]]
        assert len(db.records(event="Lesvos", reported=True)) == 10


def test_the_api_reference_is_that_of_the_docstrings():
    made = runpy.run_path(str(ROOT / "scripts" / "api_reference.py"))["page"]()
    assert made == PAGES["api"].read_text(encoding="utf-8"), "run python scripts/api_reference.py"


@pytest.mark.parametrize("page", PAGES)
def test_only_the_public_api_is_shown(page):
    text = PAGES[page].read_text(encoding="utf-8")
    public = {*smdb.__all__, "plugins", "formats", "models", "measures", "sqlite"}  # with entry points and a file
    assert set(re.findall(r"(?<![\w/.-])smdb\.(\w+)", text)) - public == set() and "db.store" not in text


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text(encoding="utf-8")):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    readme = PAGES["README"].read_text(encoding="utf-8")
    assert [page for page in PAGES if f"(docs/{page}.md)" not in readme] == ["README"]
