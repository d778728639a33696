"""The flatfile: one row a recording, under the column names of ESM's web service. U is h2, V is h1 and W is up."""

from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

from smdb.adapters.spreadsheet import write_table
from smdb.core.measures import flatfile_columns as measure_columns
from smdb.core.periods import DAMPING, ESM_PERIODS
from smdb.store import Connection, products
from smdb.store.public import Readable
from smdb.store.rows import batches
from smdb.store.selection import Selection, select_records
from smdb.workflows.export.chosen import held_back_ids, held_back_note, unprocessed_notes
from smdb.workflows.export.flatfile_context import AXES, COLUMNS, context

# fmt: off
FLATFILE_PERIODS = (
    0.01, 0.025, 0.04, 0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9, 1.0, 1.2,
    1.4, 1.6, 1.8, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0,
)
# fmt: on
_PARTS = AXES | {name: name for name in ("rotd50", "rotd100", "rotd00", "geomean", "larger", "horizontal")}
# The web service misspells this one, and its readers follow it.
_ESM_SPELLING, _OWN_SPELLING = "rot_d00_t90", "rotd00_t90"
Say = Callable[[str], None]


def write_flatfile(
    store: Readable,
    path: Path,
    wanted: Selection,
    *,
    all_periods: bool = False,
    masked: bool = True,
    say: Say = lambda note: None,
) -> int:
    """Returns the number of rows. With `masked`, what lies outside a record's usable range is left empty."""
    columns, types = flatfile_columns(all_periods)
    written = count()
    with store.read() as connection:
        rows = flatfile_rows(connection, wanted, all_periods=all_periods, masked=masked, say=say)
        write_table(path, columns, (row for row, _ in zip(rows, written, strict=False)), types)
    return next(written)


def _value_names(all_periods: bool) -> dict[str | float, str]:
    periods = sorted({*ESM_PERIODS, *FLATFILE_PERIODS}) if all_periods else FLATFILE_PERIODS
    measures: dict[str | float, str] = dict(measure_columns().items())
    return {**measures, **{period: f"t{period:.3f}".replace(".", "_") for period in periods}}


def flatfile_columns(all_periods: bool = False) -> tuple[list[str], list[type]]:
    values = [f"{part}_{name}" for name in _value_names(all_periods).values() for part in _PARTS]
    return [*COLUMNS, *values, _ESM_SPELLING], [*(kind for kind, _ in COLUMNS.values()), *[float] * (len(values) + 1)]


def flatfile_rows(
    connection: Connection,
    wanted: Selection,
    *,
    all_periods: bool = False,
    masked: bool = True,
    say: Say | None = None,
) -> Iterator[list[Any]]:
    names, nothing = _value_names(all_periods), [None] * len(_PARTS)
    periods = [key for key in names if isinstance(key, float)]
    respelt, left_out = flatfile_columns(all_periods)[0].index(_OWN_SPELLING), 0
    for found in batches(select_records(connection, wanted, "v_observation")[1], 200):
        held_back = held_back_ids(connection, found, wanted)
        batch, left_out = [row for row in found if row["record_id"] not in held_back], left_out + len(held_back)
        product_ids = [row["product_id"] for row in batch if row["product_id"]]
        measures, spectra = products.value_rows(connection, product_ids, DAMPING, periods, list(_PARTS.values()))
        for row, line in zip(batch, context(connection, batch), strict=True):
            product_id = row["product_id"] or 0
            for key in names:
                if isinstance(key, str):
                    usable, vertical_usable, *values = measures.get((product_id, key), (True, True, *nothing))
                else:
                    values = list(spectra.get((product_id, key), nothing))
                    short_enough = key >= (row["usable_min_period_s"] or 0)
                    usable, vertical_usable = (
                        short_enough and (longest is None or key <= longest)
                        for longest in (row["usable_max_period_s"], row["vertical_usable_max_period_s"])
                    )
                if masked and not (usable and vertical_usable):
                    values = [
                        value if (vertical_usable if part == "w" else usable) else None
                        for part, value in zip(_PARTS, values, strict=True)
                    ]
                line += values
            yield [*line, line[respelt]]
    if say:
        for note in [held_back_note(left_out)] * bool(left_out) + list(unprocessed_notes(connection, wanted)):
            say(note)
