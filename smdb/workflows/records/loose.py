"""Reading and cleaning records that are in no database."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from obspy import Stream

from smdb.adapters import registry
from smdb.adapters.objects import NamedBytes, as_files
from smdb.adapters.source import Options, Source
from smdb.core.errors import InputError, NothingToIngestError, SmdbError
from smdb.core.record import AXES, Component, Record, assign_axes
from smdb.signal.pipeline import as_component, process_recording
from smdb.signal.product import Recording
from smdb.signal.recipe import Recipe
from smdb.workflows.ingest.find_files import Finder, Item
from smdb.workflows.records.inputs import earthquake_at
from smdb.workflows.records.streams import loose_trace


def object_items(files: Iterable[NamedBytes]) -> list[Item]:
    def reader(content: bytes) -> Callable[[], bytes]:
        return lambda: content

    return [Item(f"python://{one.name}", one.name, reader(one.content), one.options) for one in files]


def read_stream(paths: Sequence[Path], options: Options, inventory: object = None) -> tuple[Stream, list[str]]:
    """The waveforms of files, folders and archives in cm/s², and notes on their reading."""
    with TemporaryDirectory(prefix="smdb-") as scratch:
        found = list(Finder(Path(scratch)).items(paths, options))
        records, notes = _records([*found, *_inventory_items(inventory, Path(scratch))], lenient=len(found) > 1)
    sensors = [one for own in _recordings(records) for one in own]
    return Stream([loose_trace(record, component) for record, component in sensors]), notes


def _inventory_items(inventory: object, scratch: Path) -> list[Item | InputError]:
    if isinstance(inventory, str | Path):
        return list(Finder(scratch).items([Path(inventory)], Options()))
    return [] if inventory is None else list(object_items(as_files(inventory, Options())))


def _records(items: Sequence[Item | InputError], lenient: bool) -> tuple[list[Record], list[str]]:
    """Station files give their responses to the waveforms. With `lenient`, a file of no known format is only noted."""
    responses: list[tuple[str, bytes]] = []
    waveforms, notes, others = [], [], []
    for item in items:
        if isinstance(item, InputError):
            if not isinstance(item, NothingToIngestError):
                raise item
            notes.append(f"{item.path}: skipped: {item.cause}")
            continue
        try:
            format_ = registry.detect(source := item.source())
        except InputError as error:
            if not lenient:
                raise error.at(item.path) from None
            notes.append(f"{item.path}: skipped: {error.cause}")
            continue
        if format_.kind == "waveform":
            waveforms.append((item, format_))
        else:
            others.append(f"{item.path} is of the kind {format_.kind}, which `db.ingest` reads")
            if format_.kind == "stations" and _gives_responses(source, format_, item.path):
                responses.append((format_.name, source.content))
    records = []
    for item, format_ in waveforms:
        source = replace(item.source(), responses=lambda station: responses)
        try:
            records += registry.read(source, format_).records
        except NothingToIngestError as error:
            source.note(f"skipped: {error.cause}")
        except InputError as error:
            raise error.at(item.path) from None
        notes += [f"{item.path}: {note}" for note in source.notes]
        notes += [f"Left out: {error.at(item.path)}" for error in source.refused_rows]
    if not records:
        raise SmdbError("; ".join(["found no accelerogram", *(notes + others)[:3]]))
    return records, notes


def _gives_responses(source: Source, format_: registry.Format, path: str) -> bool:
    try:
        return bool(registry.read(source, format_).responses)
    except InputError as error:
        raise error.at(path) from None


def _recordings(records: Sequence[Record]) -> list[list[tuple[Record, Component]]]:
    """The components of one sensor that overlap in time, in the order h1, h2, v. Raw and corrected ones stay apart."""
    by_sensor = defaultdict(list)
    for record in records:
        for one in record.components:
            codes = record.station.network, record.station.code, record.location, record.instrument
            by_sensor[*codes, record.name if one.start_s is None else None, one.band is None].append((record, one))
    groups: list[list[tuple[Record, Component]]] = []
    for own in by_sensor.values():
        end = None
        for record, one in sorted(own, key=lambda pair: pair[1].start_s or 0):
            if end is None or (one.start_s or 0) > end:
                groups.append([])
            groups[-1].append((record, one))
            end = max(-float("inf") if end is None else end, (one.start_s or 0) + one.duration)
    for group in groups:
        axes = assign_axes(one.orientation for _, one in group)
        group.sort(key=lambda pair: AXES.index(axes[pair[1].orientation]))
    return groups


def clean_stream(
    stream: Stream, recipe: Recipe, options: Options, inventory: object = None
) -> tuple[Stream, list[str]]:
    """Each sensor's traces through the recipe. One that fails is left out, with a note, unless all do."""
    with TemporaryDirectory(prefix="smdb-") as scratch:
        items = [*object_items(as_files(stream, options)), *_inventory_items(inventory, Path(scratch))]
        records, notes = _records(items, lenient=False)
    traces = []
    for group in _recordings(records):
        record, axes = group[0][0], assign_axes(one.orientation for _, one in group)
        name = ".".join(filter(None, (record.station.network, record.station.code, record.location)))
        if len(components := {axes[one.orientation]: one for _, one in group}) < len(group):
            raise SmdbError(f"{name} has two traces in one direction at one time; select one of them")
        product = process_recording(
            Recording(
                components, analogue=bool(record.analogue), earthquake=earthquake_at(record.event, record.station)
            ),
            recipe,
        )
        notes += [f"{name}: {flag}" for flag in product.flags if flag.reason != product.reason]
        if product.grade != "good" and not product.reason:
            notes.append(f"{name} is graded {product.grade}; a database would hold it back until a review")
        notes += [f"{name} failed: {product.reason}"] * bool(product.reason)
        for axis in (axis for axis in components if axis in product.traces):
            traces.append(
                loose_trace(record, as_component(components[axis], product.traces[axis]), (axis, product, recipe))
            )
    if not traces:
        raise SmdbError("; ".join(notes))
    return Stream(traces), notes
