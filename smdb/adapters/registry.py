"""Every format that smdb reads, in the order in which they are tried."""

import re
from dataclasses import replace
from functools import cache

from smdb.adapters import catalogues, event_xml, inventory, macroseismic, ruptures, seismic_sources
from smdb.adapters.bulletins import by_obspy, gem, isc, json_events, zmap
from smdb.adapters.fields import LATITUDE, LONGITUDE, MAGNITUDE
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.tables import egsim, events, filters, flatfile, links, nga, peaks, station_peaks, stations
from smdb.adapters.waveforms import (
    afad,
    asdf,
    bhrc,
    cosmos,
    csmip,
    cwb,
    dyna,
    esd,
    evt,
    geonet,
    head,
    knet,
    peer,
    plain,
    renadic,
    resorce,
    seed,
    smc,
    stream_file,
    unam,
    usc,
)
from smdb.adapters.waveforms.directions import named_direction
from smdb.adapters.waveforms.samples import check_waveform
from smdb.core.errors import InputError
from smdb.core.event import Origin
from smdb.core.plugins import describe_failure, load_plugins, report_plugin
from smdb.core.record import Record
from smdb.core.station import Station

_RECORDED_S = (-2.3e9, 7.3e9)  # the years 1897 to 2201
# A table that fits several layouts is taken by the most specific one.
FORMATS = (
    stream_file.FORMAT,
    dyna.FORMAT,
    head.FORMAT,
    knet.FORMAT,
    evt.FORMAT,
    afad.FORMAT,
    peer.FORMAT,
    smc.FORMAT,
    renadic.FORMAT,
    geonet.FORMAT,
    usc.FORMAT,
    csmip.FORMAT,
    bhrc.FORMAT,
    cwb.FORMAT,
    unam.FORMAT,
    resorce.FORMAT,
    cosmos.FORMAT,
    esd.FORMAT,
    seed.MSEED,
    seed.VOLUME,
    seed.SAC,
    asdf.FORMAT,
    *inventory.FORMATS,
    *ruptures.FORMATS,
    *macroseismic.FORMATS,
    *seismic_sources.FORMATS,
    event_xml.QUAKEML,
    event_xml.SHAKEMAP,
    isc.CSV,
    isc.BULLETIN,
    json_events.FORMAT,
    gem.FORMAT,
    *by_obspy.FORMATS,
    zmap.FORMAT,
    catalogues.NOA,
    catalogues.PAPAZACHOS,
    flatfile.LAYOUT.format,
    nga.LAYOUT.format,
    egsim.LAYOUT.format,
    station_peaks.LAYOUT.format,
    peaks.LAYOUT.format,
    filters.LAYOUT.format,
    *macroseismic.INTENSITY_TABLES,
    links.LAYOUT.format,
    stations.LAYOUT.format,
    events.LAYOUT.format,
    *macroseismic.GAZETTEER_TABLES,
    seed.OTHER,
    plain.FORMAT,
)


@cache
def all_formats() -> tuple[Format, ...]:
    """Those of other packages, from the entry points `smdb.formats`, are tried first."""
    return *map(_guarded, load_plugins("smdb.formats", Format, taken=[one.name for one in FORMATS])), *FORMATS


def _guarded(plugin: Format) -> Format:
    """A fault in another package costs only the file that met it."""
    reported: set[str] = set()

    def recognise(source: Source) -> bool:
        try:
            return bool(plugin.recognise(source))
        except Exception as error:
            if (failure := describe_failure(error)) not in reported:
                reported.add(failure)
                report_plugin(plugin.name, failure)
            return False

    def read(source: Source) -> Contents:
        try:
            contents = plugin.read(source)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the plug-in {plugin.name} failed: {describe_failure(error)}") from error
        if not isinstance(contents, Contents):
            raise InputError(f"the plug-in {plugin.name} gave {type(contents).__name__}, not Contents")
        return contents

    return replace(plugin, recognise=recognise, read=read)


def detect(source: Source) -> Format:
    if not source.content.strip():
        raise InputError("the file is empty")
    kind = source.options.kind
    candidates = [one for one in all_formats() if kind in (None, one.kind)]
    for candidate in candidates:
        if candidate.recognise(source):
            return candidate
    needs = [one.needs for one in candidates if one.needs]
    if kind and needs:
        raise InputError(f"not recognised as {kind}: a table needs a header with {needs[0]}", 1)
    if title := _unknown_header(source):
        raise InputError(f"it begins {title!r}, but the rest of its header is of no format that smdb knows", 1)
    hint = "" if kind or not source.head else "; for a table, --as KIND says which columns it needs"
    raise InputError(f"the format is not recognised{hint}", 1 if source.head else None)


def _unknown_header(source: Source) -> str | None:
    """The title of what calls itself an accelerogram."""
    title = " ".join(source.head.lstrip().partition("\n")[0].split())[:50]
    return title if re.search(r"(?i)accelerogra|strong.motion|acelerogra", title) else None


def read(source: Source, format_: Format) -> Contents:
    try:
        contents = format_.read(source)
    except (ValueError, LookupError, ArithmeticError) as error:  # damage that no reader foresaw must not stop a batch
        raise InputError(f"damaged {format_.name} file ({type(error).__name__}: {error})") from error
    for record in contents.records:
        _check_header(record)
        for component in record.components:
            check_waveform(component.samples, component.dt)
        if len({component.orientation for component in record.components}) < len(record.components):
            raise InputError(f"station {record.station.code} has two components in the same direction")
    if contents.records:
        _note_overruled(source, contents.records)
    return contents


def _note_overruled(source: Source, records: list[Record]) -> None:
    options = source.options
    if options.units and "units" not in source.heeded:
        source.note("--units is not used, since the format or the instrument's response gives the units")
    asked = {direction.letter for word in (options.component or "").split(",") if (direction := named_direction(word))}
    if not asked <= {component.orientation for record in records for component in record.components}:
        source.note("--component is not used, since the file gives its directions")


def _check_header(record: Record) -> None:
    places: list[Station | Origin] = [record.station, *(record.event.origins if record.event else ())]
    values = [("latitude", place.latitude, LATITUDE) for place in places] + [
        ("longitude", p.longitude, LONGITUDE) for p in places
    ]
    values += [("magnitude", one.value, MAGNITUDE) for one in (record.event.magnitudes if record.event else ())]
    values += [("start time", one.start_s, _RECORDED_S) for one in record.components]
    for name, value, (least, most) in values:
        if value is not None and not least <= value <= most:
            raise InputError(f"the header has an impossible {name}")
