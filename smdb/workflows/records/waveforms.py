"""A record's traces, out of the store."""

from dataclasses import dataclass, replace

from smdb.core.errors import SmdbError
from smdb.core.record import Axis, Component
from smdb.signal.pipeline import as_component, process_recording
from smdb.signal.product import Cleaned, Flag, Review
from smdb.signal.recipe import Recipe
from smdb.signal.series import aligned, rotate
from smdb.store import Connection, products, records
from smdb.store.rows import Row
from smdb.store.selection import view_rows
from smdb.workflows.records.process import describe_input, describe_record


@dataclass(frozen=True)
class RecordData:
    """`row` is the record as `v_record` shows it. `cleaned` is empty where the traces are those that were ingested."""

    row: Row
    originals: dict[Axis, Component]
    cleaned: dict[Axis, Cleaned]
    recipe: Recipe | None = None
    flags: tuple[Flag, ...] = ()
    reason: str | None = None

    @property
    def traces(self) -> dict[Axis, Component]:
        if not self.cleaned:
            return self.originals
        return {axis: as_component(self.originals[axis], cleaned) for axis, cleaned in self.cleaned.items()}

    @property
    def station(self) -> str:
        return ".".join(filter(None, (self.row["network"], self.row["station"], self.row["location"])))


def _view_row(connection: Connection, record_id: int) -> Row:
    records.waveform_row(connection, record_id)
    return view_rows(connection, "v_record", "record_id", [record_id])[0]


def load_raw(connection: Connection, record_id: int) -> RecordData:
    """As ingested: the raw version if there is one, else the provider's corrected one."""
    row = _view_row(connection, record_id)
    components = records.component_rows(connection, [record_id])[record_id]
    version = records.choose_version([one for one in components if not one["corrected"]] or components)
    return RecordData(row, {axis: records.load_component(connection, one["id"]) for axis, one in version.items()}, {})


def load_cleaned(
    connection: Connection, record_id: int, recipe: str | None = None, *, or_raw: bool = False
) -> RecordData:
    """The current product, or a named recipe's. With `or_raw`, a record that has none comes as it was ingested."""
    row, product = _view_row(connection, record_id), products.find_product(connection, record_id, recipe)
    flags = products.load_flags(connection, product["id"]) if product else ()
    if product is None or product["reason"]:
        if or_raw:
            return replace(load_raw(connection, record_id), flags=flags, reason=product["reason"] if product else None)
        name = describe_record(connection, record_id)
        if product is None:
            raise SmdbError(f"{name} is not processed yet; run `smdb process`, or ask for it raw")
        raise SmdbError(f"{name} failed: {product['reason']}; set corners with `smdb review`, or ask for it raw")
    traces = products.load_traces(connection, product["id"])
    originals = {axis: records.load_component(connection, key) for axis, (key, _) in traces.items()}
    cleaned = {axis: trace for axis, (_, trace) in traces.items()}
    return RecordData(row, originals, cleaned, products.load_recipe(connection, product["recipe_id"]), flags)


def last_recipe(connection: Connection, record_id: int) -> Recipe:
    recipe_id = products.last_recipe_id(connection, record_id)
    return products.load_recipe(connection, recipe_id) if recipe_id else Recipe()


def preview(connection: Connection, record_id: int, review: Review) -> RecordData:
    """What the record would be with these corners. Nothing is stored."""
    recipe = last_recipe(connection, record_id)
    recording = describe_input(connection, record_id, recipe, review).load(connection)
    result = process_recording(recording, recipe)
    row = _view_row(connection, record_id)
    return RecordData(row, recording.components, result.traces, recipe, result.flags, result.reason)


def rotated(data: RecordData, azimuth: float | str) -> dict[Axis, Component]:
    """With h1 along an azimuth, or "radial" (away from the epicentre), and h2 90° clockwise from it."""
    traces, name = data.traces, f"record {data.row['record_id']}"
    if "h1" not in traces or "h2" not in traces:
        raise SmdbError(f"{name} has no two horizontals to rotate")
    first, second = traces["h1"], traces["h2"]
    if first.azimuth is None or second.azimuth is None:
        raise SmdbError(f"{name} cannot be rotated: its file does not give the azimuths of its horizontals")
    if azimuth == "radial":
        if data.row["radial_azimuth"] is None:
            raise SmdbError(f"{name} has no epicentre, and so no radial direction")
        azimuth = data.row["radial_azimuth"]
    angle, (h1, h2) = float(azimuth), aligned([first, second])
    along, across = rotate(h1, h2, (first.azimuth, second.azimuth), angle)
    start = min((trace.start_s for trace in (first, second) if trace.start_s is not None), default=None)
    return traces | {
        "h1": replace(first, samples=along, start_s=start, azimuth=angle % 360, orientation="1", channel=None),
        "h2": replace(second, samples=across, start_s=start, azimuth=(angle + 90) % 360, orientation="2", channel=None),
    }
