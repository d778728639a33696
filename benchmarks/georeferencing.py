"""Georeference up to 40,000 made-up reports against 13,000 settlements, as `smdb georef` does, database included.

python benchmarks/georeferencing.py
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import smdb
from smdb.workflows.intensity.georeference import georeference

SETTLEMENTS, SIZES = 13_000, (2_500, 5_000, 10_000, 20_000, 40_000)
CONSONANTS = dict(
    zip("κλμνπρστφχθδβ", ["k", "l", "m", "n", "p", "r", "s", "t", "ph", "ch", "th", "d", "v"], strict=True)
)
VOWELS = {"α": "a", "ε": "e", "ι": "i", "ο": "o", "η": "i", "ω": "o", "ου": "ou"}
SYLLABLES = [(c + v, latin_c + latin_v) for c, latin_c in CONSONANTS.items() for v, latin_v in VOWELS.items()]
# As dense as the settlements of Greece: one in 10 km².
SOUTH_WEST, DEGREES, KM_A_DEGREE = np.array([36.8, 21.0]), np.array([3.3, 4.1]), np.array([111.0, 87.0])


def made_up_names(random: np.random.Generator) -> list[tuple[str, str]]:
    """In katharevousa and in NOA's spelling. Some are drawn more than once, as real names are."""
    pool = []
    for _ in range(SETTLEMENTS):
        greek, latin = zip(
            *(SYLLABLES[n] for n in random.integers(len(SYLLABLES), size=random.integers(2, 5))), strict=True
        )
        pool.append(("".join(greek).title() + "ριον", "".join(latin).upper() + "RI"))
    return [pool[n] for n in random.integers(len(pool), size=SETTLEMENTS)]


def run(folder: Path, size: int) -> tuple[float, float]:
    """The seconds that it took, and the share of reports that came to their true place."""
    random = np.random.default_rng(0)
    names, places = made_up_names(random), (SOUTH_WEST + DEGREES * random.random((SETTLEMENTS, 2))).round(5)
    truth = random.integers(SETTLEMENTS, size=size)
    reported = places[truth] + random.normal(0, 1.7 / np.sqrt(2), (size, 2)) / KM_A_DEGREE
    tables = {
        "events.csv": ["date,lat,lon,mw", "1995-06-15,38.4,23,6.4"],
        "gazetteer.csv": [
            "name,lat,lon",
            *(f"{name},{lat},{lon}" for (name, _), (lat, lon) in zip(names, places, strict=True)),
        ],
        "felt.csv": [
            "date,place,lat,lon,mmi",
            *(f"1995-06-15,{names[n][1]},{lat:.4f},{lon:.4f},5" for n, (lat, lon) in zip(truth, reported, strict=True)),
        ],
    }
    for name, lines in tables.items():
        (folder / name).write_text("\n".join(lines), encoding="utf-8")
    with smdb.open(folder / "benchmark.sqlite", create=True) as db:
        assert db.ingest(*(folder / name for name in tables)).ok
        start = time.process_time()
        points = georeference(db.store).points
        seconds = time.process_time() - start
    found = np.array([(point["latitude"], point["longitude"]) for point in points])
    return seconds, float((found == places[truth]).all(axis=1).mean())


def main() -> None:
    print(f"{'points':>7}  {'CPU s':>6}  {'ms a point':>10}  {'right':>6}")
    for size in SIZES:
        with TemporaryDirectory() as folder:
            seconds, right = run(Path(folder), size)
        print(f"{size:7d}  {seconds:6.2f}  {1000 * seconds / size:10.3f}  {right:6.1%}")


if __name__ == "__main__":
    main()
