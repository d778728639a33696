"""The International Seismological Centre's catalogue as CSV, and bulletins in ISF (IMS1.0), which others use too."""

import re
from dataclasses import replace

from smdb.adapters import fields as limits
from smdb.adapters.dates import read_time
from smdb.adapters.entries import read_each
from smdb.adapters.event_words import event_type, magnitude_type, stated_type
from smdb.adapters.fields import Fields, line_fields
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.tables import grid
from smdb.core.errors import InputError, NothingToIngestError
from smdb.core.event import Event, Magnitude, Mechanism, Origin

Line = tuple[int, str]
_CSV_TITLES = re.compile(r"^[ \"]*EVENTID[ \"]*([,;\t]).*AUTHOR.*DEPFIX.*$", re.MULTILINE | re.IGNORECASE)
_BULLETIN = re.compile(r"^DATA_TYPE +(BULLETIN|EVENT) +(IMS1\.0|ISF)", re.MULTILINE | re.IGNORECASE)
_EVENT = re.compile(r"EVENT +(\S+) *(.*)", re.IGNORECASE)
_ORIGIN = re.compile(r"\d{4}/\d\d/\d\d ")
_PLANE = re.compile(r" \([#+] +[A-Z]{2,3} +(\d+\.?\d*) +(\d+\.?\d*) +(-?\d+\.?\d*) .*?(\S+?)? *\)? *$")
# ISF 2.1 has longer ids after these columns, which are the same.
_ORIGIN_COLUMNS = {
    "date": (0, 10), "time": (11, 22), "lat": (36, 44), "lon": (45, 54), "depth": (71, 76), "type": (115, 117),
    "author": (118, 127),
}  # fmt: skip
_MAGNITUDE_COLUMNS = {"type": (0, 5), "bound": (5, 6), "mag": (6, 10), "author": (20, 29)}


def _origin(row: Fields) -> Origin:
    with row.blaming("date"):
        time = read_time(row.required_text("date"), row.text("time"))
    return Origin(time, *row.place("lat", "lon"), row.number("depth", limits.DEPTH_KM), row.text("author"))


def _magnitude(row: Fields) -> list[Magnitude]:
    value = row.number("mag", limits.MAGNITUDE)
    # A magnitude that is only known to be more or less than a number is none.
    if value is None or row.text("bound"):
        return []
    kind = row.text("type")
    return [Magnitude(value, None if kind in ("UK", "M") else magnitude_type(kind), row.text("author"))]


def _own_first(magnitudes: list[Magnitude], agency: str | None) -> tuple[Magnitude, ...]:
    return tuple(sorted(dict.fromkeys(magnitudes), key=lambda one: one.agency != agency))


def _read_csv(source: Source) -> Contents:
    titles = _CSV_TITLES.search(source.text)
    assert titles
    names = [name.strip().lower() for name in grid.split_line(titles[0], titles[1])]
    names = names[: names.index("depfix") + 1] if "depfix" in names else names
    rows = []
    for line, cells in grid.text_rows(source.text, titles[1], source.text.count("\n", 0, titles.end()) + 1):
        if "".join(cells).strip() == "STOP":
            break
        rows += [(line, cells)] * bool("".join(cells).strip())

    def read(entry: grid.Line) -> Event:
        line, cells = entry
        row, rest = line_fields(names, cells[: len(names)], line), cells[len(names) :]
        # Any number of magnitudes follow, each as author, type and value.
        threes = (rest[n : n + 3] for n in range(0, len(rest), 3))
        sizes = [line_fields(("author", "type", "mag"), three, line) for three in threes if "".join(three).strip()]
        origin = replace(_origin(row), agency_id=row.text("eventid"))
        magnitudes = _own_first([one for size in sizes for one in _magnitude(size)], origin.agency)
        return Event((origin,), magnitudes, line=line, event_type=stated_type(row.text("type")))

    if not rows:
        raise NothingToIngestError("it has no events")
    return Contents(events=read_each(source, rows, read))


def _cut(entry: Line, columns: dict[str, tuple[int, int]]) -> Fields:
    return line_fields(list(columns), [entry[1][start:end] for start, end in columns.values()], entry[0])


def _bulletin_event(source: Source, block: list[Line]) -> Event:
    (first, title), *lines = block
    origins: list[Line] = []
    sizes: list[Line] = []
    mechanisms, prime, part = [], None, ""
    for number, line in lines:
        if _ORIGIN.match(line):
            origins.append((number, line))
        elif line.startswith(" (#PRIME") and origins:
            prime = origins[-1]
        elif line.startswith(("Magnitude ", " (#FAULT_PLANE", "Sta ", "Year ", "Effects")) or not line.strip():
            part = "".join(line.split()[:1])
        elif part == "(#FAULT_PLANE" and (plane := _PLANE.match(line)):
            mechanisms.append(Mechanism(float(plane[1]), float(plane[2]), float(plane[3]), agency=plane[4]))
            part = ""  # the other nodal plane follows
        elif part == "Magnitude" and not line.startswith(" ("):
            sizes.append((number, line))
    if not origins:
        raise InputError("this event has no origin", first)
    # Without a mark, the last origin is the prime one.
    chosen = prime or origins[-1]
    rows = [_cut(one, _ORIGIN_COLUMNS) for one in (chosen, *(other for other in origins if other != chosen))]
    found = read_each(source, rows, _origin)
    named = _EVENT.match(title)
    assert named
    magnitudes = [one for size in sizes for one in _magnitude(_cut(size, _MAGNITUDE_COLUMNS))]
    kinds = (stated_type(row.text("type")) for row in rows if event_type(row.raw("type")))
    return Event(
        (replace(found[0], agency_id=named[1]), *found[1:]),
        _own_first(magnitudes, found[0].agency),
        tuple(mechanisms),
        line=first,
        event_type=next(filter(None, kinds), None),
        region=named[2].strip() or None,
    )


def _read_bulletin(source: Source) -> Contents:
    blocks: list[list[Line]] = []
    for number, line in enumerate(source.text.split("\n"), 1):
        if _EVENT.match(line):
            blocks.append([])
        if line.strip() == "STOP":
            blocks.append([])
        elif blocks and (blocks[-1] or _EVENT.match(line)):
            blocks[-1].append((number, line))
    if not any(blocks):
        raise NothingToIngestError("it has no events")
    return Contents(events=read_each(source, filter(None, blocks), lambda block: _bulletin_event(source, block)))


CSV = Format("ISC catalogue", "catalogue", lambda source: bool(_CSV_TITLES.search(source.head)), _read_csv)
BULLETIN = Format("ISF bulletin", "catalogue", lambda source: bool(_BULLETIN.search(source.head)), _read_bulletin)
