"""Catalogues that ObsPy decodes: GCMT's NDK and CMTSOLUTION, SEISAN's Nordic, and SeisComP's XML."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from smdb.adapters.entries import read_each
from smdb.adapters.event_xml import quakeml_event
from smdb.adapters.obspy_bridge import obspy_reading
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.xml_file import check_xml, parse_xml
from smdb.core.errors import InputError, NothingToIngestError
from smdb.core.event import Event

Block = tuple[int, str]
_NDK = re.compile(r"^.{4} \d{4}/\d\d/\d\d .*\n.*\nCENTROID:", re.MULTILINE)
_CMTSOLUTION = re.compile(r"^.*\nevent name:.*\ntime shift:", re.MULTILINE)
_NORDIC = re.compile(r" \d{4} [ \d]\d[ \d]\d[ F][ \d]{4} [ \d]{2}\.\d.[LRD ].{20,}")
_SEISCOMP = re.compile(r"<seiscomp\b")


def _events(source: Source, content: bytes, name: str, line: int | None) -> list[Event]:
    """By way of QuakeML, so that every rule of its reader holds. That text is not the user's, nor are its lines."""
    import obspy

    try:
        with obspy_reading(name):
            catalog = obspy.read_events(io.BytesIO(content), name.upper())
            for event in catalog:
                event.picks, event.amplitudes, event.station_magnitudes = [], [], []
                for origin in event.origins:
                    origin.arrivals = []
            catalog.write(written := io.BytesIO(), "QUAKEML")
        own = replace(source, refused_rows=[])
        events = read_each(own, parse_xml(written.getvalue()).iter("event"), lambda one: quakeml_event(own, one))
    except InputError as error:
        raise InputError(error.cause, line) from None
    source.refuse(*(InputError(error.cause, line) for error in own.refused_rows))
    return [replace(event, line=line) for event in events]


def _blocks(text: str, starts: list[int]) -> Iterator[Block]:
    line, last = 1, 0
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        line, last = line + text.count("\n", last, start), start
        yield line, text[start:end].rstrip("\n") + "\n"


def _by_event(source: Source, blocks: Iterator[Block], read: Callable[[int, str], list[Event]]) -> Contents:
    """One event at a time, since ObsPy stops at a bad one or passes over it."""

    def one(block: Block) -> list[Event]:
        if not (events := read(*block)):
            raise InputError("this event cannot be read", block[0])
        return events

    return Contents(events=[event for events in read_each(source, blocks, one) for event in events])


def _read_gcmt(source: Source, name: str, first_line: str) -> Contents:
    def read(line: int, text: str) -> list[Event]:
        return [_from_hypocentre(event, text) for event in _events(source, text.encode(), name, line)]

    starts = [found.start() for found in re.finditer(first_line, source.text, re.MULTILINE)]
    return _by_event(source, _blocks(source.text, starts or [0]), read)


def _from_hypocentre(event: Event, text: str) -> Event:
    """Distances are from where the rupture began. The centroid, which ObsPy prefers, comes second."""
    centroid, *others = event.origins
    agency = re.sub(r"^PDE\w?$", "USGS", re.split(r"[\d\s]", text.strip())[0]) or None
    gcmt = centroid.agency or "GCMT"
    return replace(
        event,
        origins=(*(replace(origin, agency=agency) for origin in others), replace(centroid, agency=gcmt)),
        magnitudes=tuple(
            replace(one, agency=gcmt if one.is_moment else agency) for one in event.magnitudes if one.value
        ),
        mechanisms=tuple(replace(one, agency=gcmt) for one in event.mechanisms),
    )


def _read_nordic(source: Source) -> Contents:
    # Blank lines part the events, but a compact file has one line for each and no others.
    compact = all(_NORDIC.match(line) and line[79:80] == "1" for line in source.text.strip("\n").split("\n"))
    pattern = r"(?m)^ \d" if compact else r"(?:\A|\n[ ]*\n)(?:[ ]*\n)*(?=[ ]*\S)"
    starts = [found.start() if compact else found.end() for found in re.finditer(pattern, source.text)]

    def read(line: int, text: str) -> list[Event]:
        padded = "".join(f"{one:80}\n" for one in text.split("\n") if one.strip())
        events = _events(source, (padded + " " * 80 + "\n").encode("latin-1", "replace"), "Nordic", line)
        return [replace(event, region=None) for event in events]  # ObsPy puts the letter for local or distant there

    return _by_event(source, _blocks(source.text, starts), read)


def _read_seiscomp(source: Source) -> Contents:
    check_xml(source.content)
    if not re.search(r"<event\b", source.text):
        raise NothingToIngestError("it has no events; for an inventory, export StationXML")
    return Contents(events=_events(source, source.content, "SCML", None))


FORMATS = (
    Format(
        "NDK",
        "catalogue",
        lambda source: bool(_NDK.search(source.head[:1000])),
        lambda source: _read_gcmt(source, "NDK", r"^.{4} \d{4}/"),
    ),
    Format(
        "CMTSOLUTION",
        "catalogue",
        lambda source: bool(_CMTSOLUTION.search(source.head[:1000])),
        lambda source: _read_gcmt(source, "CMTSOLUTION", r"^.*\nevent name:"),
    ),
    Format("Nordic", "catalogue", lambda source: bool(_NORDIC.match(source.head.lstrip("\n"))), _read_nordic),
    Format(
        "SeisComP XML",
        "catalogue",
        lambda source: source.head.lstrip().startswith("<") and bool(_SEISCOMP.search(source.head[:2000])),
        _read_seiscomp,
    ),
)
