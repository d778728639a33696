"""Reported peaks and spectral values in a table's row, told apart from markers and held to physical limits."""

from dataclasses import dataclass

from smdb.adapters.tables.table import Row
from smdb.adapters.waveforms.samples import MAX_ACCELERATION
from smdb.core.units import G_CM_S2

Values = dict[tuple[str, float | None], dict[str, float]]
# Over twice the largest on record, in smdb's units.
_LARGEST = {"PGA": 10 * G_CM_S2, "PGV": 1000.0, "PGD": 3000.0}
_SIGNED_PARTS = ("h1", "h2", "v", "u", "w", "horizontal")
_MARKERS = (-1, -9, -9.9, -9.99, -99, -99.9, -99.99, -100, -888, -1000, -12345)


@dataclass(frozen=True)
class ValueColumn:
    """`factor` turns the column's numbers into smdb's units."""

    measure: str
    period: float | None
    component: str
    factor: float | None


def is_impossible(measure: str, value: float) -> bool:
    return value > _LARGEST.get(measure, MAX_ACCELERATION)


def row_values(row: Row, columns: dict[str, ValueColumn]) -> Values:
    """In smdb's units. Zero is how tables write "none". Only one component's peak can have a sign, which it loses."""
    values: Values = {}
    for field, column in columns.items():
        if not (number := row.number(field)):
            continue
        if number < 0 and (
            number in _MARKERS or column.measure not in _LARGEST or column.component not in _SIGNED_PARTS
        ):
            row.table.source.note("negative numbers that cannot be peaks, such as -1 or -100, are taken as missing")
            continue
        value = abs(number) * (column.factor or 1)
        if is_impossible(column.measure, value):
            raise row.error(field, f"{number:g} is beyond any ground motion; check the units")
        values.setdefault((column.measure, column.period), {})[column.component] = value
    return values
