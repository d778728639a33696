"""Figures of records and of the catalogue."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from smdb.api.base import PathLike, Progress, unheard
from smdb.api.result import announce
from smdb.api.waveforms import Waveforms
from smdb.core.errors import SmdbError, UsageError
from smdb.core.record import Axis
from smdb.core.units import Quantity
from smdb.store.selection import Selection, select_events, select_records, select_stations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PlotKind = Literal["record", "husid", "orbit", "ratio", "section", "map", "coverage"]
_KEYWORDS = {
    "record": ("record_id", "recipe", "code"),
    "husid": ("record_id", "recipe"),
    "orbit": ("record_id", "recipe"),
    "ratio": ("record_id", "recipe", "reference_id"),
    "section": ("event", "component", "quantity"),
    "map": ("event", "min_magnitude", "start", "end", "box"),
    "coverage": ("min_magnitude", "start", "end", "include_held_back"),
}


class Plots(Waveforms):
    def plot(
        self,
        kind: PlotKind,
        record_id: int | None = None,
        *,
        recipe: str | None = None,
        code: str | None = None,
        reference_id: int | None = None,
        event: str | int | None = None,
        component: Axis | None = None,
        quantity: Quantity | None = None,
        min_magnitude: float | None = None,
        start: str | None = None,
        end: str | None = None,
        box: tuple[float, float, float, float] | None = None,
        include_held_back: bool = False,
        out: PathLike | None = None,
    ) -> "Figure":
        """A Matplotlib figure. `out` also saves it, as .png, .pdf or .svg.

        | `kind` | It draws | It takes |
        |---|---|---|
        | record | a record's sheet | `record_id`, `recipe`, the spectrum of a building `code` |
        | husid, orbit | the growth of Arias intensity; the ground's path | `record_id`, `recipe` |
        | ratio | H/V, or the ratio to another record | `record_id`, `recipe`, `reference_id` |
        | section | an earthquake's records against distance | `event`, `component`, `quantity` |
        | map | earthquakes and stations | `event`, `min_magnitude`, `start`, `end`, `box` |
        | coverage | magnitude against distance | `min_magnitude`, `start`, `end`, `include_held_back` |
        """
        from smdb.plots import style

        given: dict[str, object] = {
            "record_id": record_id,
            "recipe": recipe,
            "code": code,
            "reference_id": reference_id,
        }
        given |= {"event": event, "component": component, "quantity": quantity, "min_magnitude": min_magnitude}
        given |= {"start": start, "end": end, "box": box, "include_held_back": include_held_back or None}
        if stray := [name for name, value in given.items() if value is not None and name not in _KEYWORDS[kind]]:
            raise UsageError(f"the figure {kind!r} takes no {stray[0]}; it takes {', '.join(_KEYWORDS[kind])}")
        if out:
            style.check_figure_path(Path(out))
        wanted = Selection(
            event, min_magnitude=min_magnitude, start=start, end=end, include_held_back=include_held_back
        )
        if kind == "map":
            figure = self._map(wanted, box)
        elif kind == "coverage":
            figure = self._coverage(wanted)
        elif kind == "section" and event is not None:
            figure = self._section(event, component or "h1", quantity or "acc")
        elif record_id is not None:
            figure = self._of_record(kind, record_id, recipe, code, reference_id)
        else:
            raise UsageError(f"the figure {kind!r} needs {_KEYWORDS[kind][0]}")
        if out:
            style.save(figure, Path(out))
        return figure

    def record_sheets(
        self,
        record_ids: Sequence[int] = (),
        *,
        event: str | int | None = None,
        out: PathLike = ".",
        recipe: str | None = None,
        code: str | None = None,
        on_progress: Progress = unheard,
    ) -> list[Path]:
        """Write the sheets of these records, or of an earthquake's, and give their files.

        `out` is a folder, or the file for one sheet.
        """
        if not record_ids and event is None:
            raise UsageError("name records by their ids, or give --event")
        if not (record_ids := record_ids or self._record_ids(Selection(event))):
            raise SmdbError(f"{event} has no waveforms")
        one_file = bool(Path(out).suffix) and not Path(out).is_dir()
        if one_file and len(record_ids) > 1:
            raise UsageError(f"{len(record_ids)} sheets need a folder for --out, not a file")
        paths = [Path(out) if one_file else Path(out, f"record-{record_id}.png") for record_id in record_ids]
        for done, (record_id, path) in enumerate(zip(record_ids, paths, strict=True), 1):
            self.plot("record", record_id, recipe=recipe, code=code, out=path)
            on_progress(done, len(paths))
        return paths

    def _record_ids(self, wanted: Selection) -> list[int]:
        with self.store.read() as connection:
            return [row["record_id"] for row in select_records(connection, wanted)[1]]

    def _of_record(
        self, kind: str, record_id: int, recipe: str | None, code: str | None, reference_id: int | None
    ) -> "Figure":
        from smdb.plots import records, sheet
        from smdb.workflows.records.waveforms import load_cleaned

        if kind == "record":
            with self.store.read() as connection:
                return sheet.record_sheet(load_cleaned(connection, record_id, recipe, or_raw=True), code)
        if kind != "ratio":
            return (records.husid_figure if kind == "husid" else records.orbit_figure)(self._record(record_id, recipe))
        if reference_id is None:
            return self.hv(record_id, recipe=recipe).plot()
        return self.spectral_ratio(record_id, reference_id, recipe=recipe).plot()

    def _section(self, event: str | int, axis: Axis, quantity: Quantity) -> "Figure":
        from smdb.plots.records import record_section
        from smdb.store import events

        with self.store.read() as connection:
            time = events.load_event(connection, events.find_event(connection, event)).origins[0].time
        records = [self._record(record_id) for record_id in self._record_ids(Selection(event, status="processed"))]
        return record_section(records, None if time.minute is None else time.start_s, axis, quantity)

    def _map(self, wanted: Selection, box: tuple[float, float, float, float] | None) -> "Figure":
        from smdb.plots.catalogue import map_figure

        if box and not (-90 <= box[0] < box[1] <= 90 and box[2] < box[3]):
            raise UsageError("--box is south, north, west and east, each pair rising")
        with self.store.read() as connection:
            events, stations = list(select_events(connection, wanted)[1]), list(select_stations(connection)[1])
            if wanted.event is not None:
                rows = select_records(connection, Selection(wanted.event), "v_recording")[1]
                recorded = {row["station_id"] for row in rows}
                stations = [row for row in stations if row["station_id"] in recorded]
        return map_figure(events, stations, box)

    def _coverage(self, wanted: Selection) -> "Figure":
        from smdb.plots.catalogue import coverage_figure
        from smdb.workflows.observed.choice import choose_observations

        with self.store.read() as connection:
            rows = list(select_records(connection, wanted, "v_observation")[1])
            choice = choose_observations(connection, rows, wanted.include_held_back)
        announce(choice.notes)
        return coverage_figure(choice.rows, choice.left_out.total())
