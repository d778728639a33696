"""Gazetteers: GeoNames dumps, ELSTAT's list of settlements, and any table of names and coordinates."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

from smdb.adapters.entries import read_each
from smdb.adapters.fields import Fields
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.tables.common import PLACE
from smdb.adapters.tables.points import NAMES
from smdb.adapters.tables.table import Layout, Row, Table
from smdb.core.errors import InputError, NothingToIngestError
from smdb.core.intensity import Settlement
from smdb.core.text import counted, fold
from smdb.macroseismic.prefectures import find_prefecture
from smdb.macroseismic.scales import read_intensity

_GEONAMES_ROW = re.compile(r"\d+\t([^\t]*\t){3}(-?[\d.]+\t){2}[A-Z]?\t")
_GEONAMES_COLUMNS = ("id", "locality", "ascii", "other_names", "latitude", "longitude", "class")
_GEONAMES_WIDTH = 19
# ELSTAT writes a former name as in "Κυρτώνη,η (τ.Κολάκα,η)".
_FORMER_NAME = re.compile(r"\(τ\.\s*([^,)]+)")
_COLUMNS = PLACE | {
    "locality": f"{NAMES['locality']} toponymname asciiname",
    "prefecture": NAMES["prefecture"],
    "other_names": "other_names alternatenames alternate_names alternative_names greek_name άλλα_ονόματα",
    "official_name": "original_location_name",
    # A table with one of these is of something else that has a name and a place.
    "foreign": "date year time magnitude mag mw ml vs30 decision ημερομηνία έτος μέγεθος",
}


def other_names(name: str, texts: Iterable[str]) -> tuple[str, ...]:
    """Those in Greek or Latin letters that differ from the name by more than accents. Airport codes are left out."""
    kept = {fold(name): name}
    for text in map(str.strip, texts):
        if re.fullmatch(r"[a-zα-ω][a-zα-ω .'-]+", fold(text)) and not re.fullmatch("[A-Z]{3}", text):
            kept.setdefault(fold(text), text)
    return tuple(kept.values())[1:]


def _settlement(row: Fields) -> Settlement:
    name = row.required_text("locality")
    latitude, longitude = row.place("latitude", "longitude")
    if latitude is None or longitude is None:
        raise row.error("latitude", "a settlement needs coordinates")
    others = [*re.split("[,;|]", row.text("other_names") or ""), *_FORMER_NAME.findall(row.raw("official_name"))]
    prefecture = row.text("prefecture")
    legible = prefecture and any(map(str.isalpha, prefecture))
    return Settlement(name, latitude, longitude, prefecture if legible else None, other_names(name, others))


def _read_geonames(source: Source) -> Contents:
    rows = []
    for number, line in enumerate(source.text.split("\n"), 1):
        cells = line.split("\t")
        if line.strip() and len(cells) < _GEONAMES_WIDTH:
            raise InputError(f"the row has {len(cells)} of GeoNames' {_GEONAMES_WIDTH} columns", number)
        if line.strip() and cells[6] == "P":
            rows.append(
                Fields(dict(zip(_GEONAMES_COLUMNS, cells, strict=False)), dict.fromkeys(_GEONAMES_COLUMNS, number))
            )
    if not rows:
        raise NothingToIngestError("the dump has no populated places")
    return Contents(settlements=read_each(source, rows, _settlement))


def _is_intensity(text: str) -> bool:
    try:
        return bool(read_intensity(text))
    except ValueError:
        return False


def _refuse_intensities(table: Table) -> None:
    """An intensity table whose header is not understood must not pass for a gazetteer."""
    sample: list[Row] = table.rows[:200]
    for index, title in enumerate(table.titles):
        cells = [cell for row in sample for cell in row.cells[index : index + 1] if cell.strip()]
        counts_rows = cells == [str(number) for number in range(1, len(cells) + 1)]
        if (
            index not in table.columns.values()
            and not counts_rows
            and sum(map(_is_intensity, cells)) > 0.8 * len(sample)
        ):
            cause = f"if column {title.strip()!r} holds intensities, call it 'intensity'; if not, pass --as gazetteer"
            raise InputError(cause, sample[0].line)


def _read_table(table: Table) -> Contents:
    if table.source.options.kind is None:
        _refuse_intensities(table)
    settlements = read_each(table.source, table, _settlement)
    if "prefecture" in table and (unknown := sum(one.prefecture is None for one in settlements)):
        table.source.note(f"{counted(unknown, 'settlement')} without a legible prefecture")
    misplaced = [one for one in settlements if _outside_prefecture(one)]
    if misplaced and len(misplaced) == len(settlements):
        raise InputError(
            "no settlement lies in its prefecture; are latitude and longitude swapped?", table.rows[0].line
        )
    if misplaced:
        table.source.note(f"{counted(len(misplaced), 'settlement')} far from the prefecture given, which is not kept")
    doubted = set(misplaced)
    return Contents(settlements=[replace(one, prefecture=None) if one in doubted else one for one in settlements])


def _outside_prefecture(settlement: Settlement) -> bool:
    prefecture = find_prefecture(settlement.prefecture)
    return bool(prefecture and prefecture.circle and not prefecture.may_hold(settlement.latitude, settlement.longitude))


def _has_names_and_places(fields: Collection[str]) -> bool:
    return all(name in fields for name in ("locality", "latitude", "longitude"))


_NEEDS = "a name, latitude and longitude"
_STATED = Layout(
    "gazetteer",
    "gazetteer",
    {k: v for k, v in _COLUMNS.items() if k != "foreign"},
    _has_names_and_places,
    _NEEDS,
    _read_table,
)
_DETECTED = replace(
    _STATED, aliases=_COLUMNS, accepts=lambda fields: _has_names_and_places(fields) and "foreign" not in fields
)


def _is_table(source: Source) -> bool:
    if source.options.kind:
        return _STATED.format.recognise(source)
    return _DETECTED.format.recognise(source)


GEONAMES = Format("GeoNames dump", "gazetteer", lambda source: bool(_GEONAMES_ROW.match(source.head)), _read_geonames)
TABLE = replace(_STATED.format, recognise=_is_table)
