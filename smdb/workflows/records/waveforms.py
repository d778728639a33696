"""A record's traces, out of the store."""

from dataclasses import dataclass, replace

from smdb.core.errors import SmdbError
from smdb.core.record import Axis, Component
from smdb.core.time import DAY_S
from smdb.signal.corners import SignalAndNoise, signal_and_noise
from smdb.signal.envelope import span_of
from smdb.signal.pipeline import as_component, process_recording
from smdb.signal.product import EVERYTHING, Cleaned, Flag, Grade, Review, Windows
from smdb.signal.recipe import Recipe
from smdb.signal.series import aligned, rotate
from smdb.signal.windows import cut, noise_seconds
from smdb.store import Connection, products, records
from smdb.store.row_types import RecordingRow
from smdb.store.selection import view_rows
from smdb.workflows.records.inputs import describe_input
from smdb.workflows.records.process import describe_record

_LOWEST_SHOWN_HZ = 0.01


@dataclass(frozen=True)
class RecordData:
    """`row` is the record as `v_record` shows it. `cleaned` is empty where the traces are those that were ingested."""

    row: RecordingRow
    originals: dict[Axis, Component]
    cleaned: dict[Axis, Cleaned]
    recipe: Recipe | None = None
    flags: tuple[Flag, ...] = ()
    reason: str | None = None
    windows: Windows | None = None
    grade: Grade | None = None
    usable_min_period_s: float | None = None
    vertical_spoilt: bool = False

    @property
    def windowed(self) -> dict[Axis, Component]:
        """The ingested samples that lie in the window."""
        return cut(self.originals, self.windows) if self.windows else self.originals

    @property
    def first_s(self) -> float:
        """The time of the first sample, from which figures and flags count."""
        return span_of(self.originals.values())[0]

    def spectra_before(self, axis: Axis) -> SignalAndNoise:
        """Of the signal and noise windows, from which automatic corners are chosen."""
        part, cleaned = self.windowed.get(axis, self.originals[axis]), self.cleaned.get(axis)
        noise_s = noise_seconds(part, self.windows) if self.windows else (cleaned and cleaned.onset_s) or 0
        return signal_and_noise(part.samples, part.dt, round(noise_s / part.dt), _LOWEST_SHOWN_HZ)

    @property
    def traces(self) -> dict[Axis, Component]:
        if not self.cleaned:
            return self.originals
        return {axis: as_component(self.originals[axis], cleaned) for axis, cleaned in self.cleaned.items()}

    @property
    def station(self) -> str:
        return ".".join(filter(None, (self.row["network"], self.row["station"], self.row["location"])))


def _view_row(connection: Connection, record_id: int) -> RecordingRow:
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
    windows = Windows(**product["windows"]) if product and product["windows"] else None
    if product is None or product["reason"]:
        if or_raw:
            raw = replace(load_raw(connection, record_id), flags=flags, reason=product["reason"] if product else None)
            # The window may be that of another version, with or without a clock.
            fits = (
                windows
                and abs(raw.first_s - windows.start_s) < DAY_S
                and span_of(raw.originals.values())[1] > windows.start_s + 1
            )
            return replace(raw, windows=windows if fits else None)
        name = describe_record(connection, record_id)
        if product is None:
            raise SmdbError(f"{name} is not processed yet; run `smdb process`, or ask for it raw")
        raise SmdbError(f"{name} failed: {product['reason']}; set corners with `smdb review`, or ask for it raw")
    traces = products.load_traces(connection, product["id"])
    originals = {axis: records.load_component(connection, key) for axis, (key, _) in traces.items()}
    cleaned = {axis: trace for axis, (_, trace) in traces.items()}
    used, shortest = products.load_recipe(connection, product["recipe_id"]), product["usable_min_period_s"]
    spoilt = product["vertical_usable_max_period_s"] == 0
    return RecordData(row, originals, cleaned, used, flags, None, windows, product["grade"], shortest, spoilt)


def last_recipe(connection: Connection, record_id: int) -> Recipe:
    recipe_id = products.last_recipe_id(connection, record_id)
    return products.load_recipe(connection, recipe_id) if recipe_id else Recipe()


def preview(connection: Connection, record_id: int, review: Review) -> RecordData:
    """What the record would be with these corners and times. Nothing is stored."""
    recipe = last_recipe(connection, record_id)
    recording = describe_input(connection, record_id, recipe, review).load(connection)
    result = process_recording(recording, recipe)
    row = _view_row(connection, record_id)
    verdict = result.windows, result.grade, result.usable_min_period_s, result.is_spoilt(EVERYTHING, True)
    return RecordData(row, recording.components, result.traces, recipe, result.flags, result.reason, *verdict)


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
