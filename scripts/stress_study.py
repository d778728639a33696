"""The worked study of docs/stress-study.md: the stress parameter of five Greek earthquakes.

python scripts/stress_study.py DATA OUT

DATA holds the inputs under the names below. OUT gets the database, the table, and each earthquake's figures.
"""

import sys
from pathlib import Path

import pandas as pd

import smdb
from smdb.plots.comparison import save_figures
from smdb.workflows.simulation.simulate import read_scenario

ATLAS = {
    "alkyonides_1981": "19810224_M6.7_GulfofCorinth",
    "kalamata_1986": "19860913_M6.0_Kalamata",
    "kyllini_1988": "19881016_M5.88_Elia",
    "kozani_1995": "19950513_M6.5_KozaniGrevena",
    "aigio_1995": "19950615_M6.4_Aigio",
}
PUBLISHED = Path(__file__).parents[1] / "ingest/greece.toml"


def load(db: smdb.Database, data: Path) -> None:
    atlas = [data / "intensity/shakemap_atlas" / folder for folder in ATLAS.values()]
    reports = [
        db.ingest(PUBLISHED),
        db.ingest(*atlas, scale="greek-mm"),
        db.ingest(data / "records/head", data / "gazetteer/ELSTAT_coord.csv"),
    ]
    if refused := [str(one) for report in reports for one in report.refused]:
        sys.exit("\n".join(refused))
    db.process()
    db.georef()
    db.vs30(terrain=[data / "dem/srtm_30s_37-39N_20-26E.tif"])


def main(data: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    rows = []
    with smdb.open(out / "study.sqlite", create=True) as db:
        load(db, data)
        for name in ATLAS:
            event = read_scenario(name)[0].event
            inversion = db.invert(event, name)
            rows += inversion.details.estimates
            best = inversion.details.best_scenarios[-1].model_dump(exclude_unset=True)
            joint = db.compare(event, best, max_distance_km=90)
            joint.write(out / f"{name}-residuals.csv")
            joint.tables["summary"].write(out / f"{name}-summary.csv")
            save_figures(db.store, joint.details, out, prefix=f"{name}-")
    table = pd.DataFrame(rows).round(2)
    table.to_csv(out / "stress.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
