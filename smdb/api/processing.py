"""Processing records, and reviewing them."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

from smdb.api.base import Base, PathLike, Progress, unheard
from smdb.api.result import Result

if TYPE_CHECKING:
    from smdb.workflows.records.process import ProcessReport

_QUEUE = ("record_id", "event_id", "station", "status", "review", "highpass_hz", "lowpass_hz", "findings", "grade")


class Processing(Base):
    def process(
        self,
        recipe: PathLike | Mapping[str, Any] | None = None,
        *,
        event: str | int | None = None,
        record_ids: Sequence[int] | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
        current: bool = True,
        force: bool = False,
        on_progress: Progress = unheard,
    ) -> "ProcessReport":
        """Clean and grade the records that are not up to date, as `smdb process` does.

        `recipe` is a TOML file, the name of one of smdb's own, or a dict of the same keys. With `current=False` the
        results are stored beside those that the views show. The report has `counts`, `failures` and `moves`.
        """
        from smdb.workflows.catalogue.settle import finish_ingestion
        from smdb.workflows.parallel import cluster
        from smdb.workflows.records.process import find_recipe, process

        chosen = find_recipe(recipe)
        finish_ingestion(self.store)
        with cluster(scheduler):
            return process(
                self.store,
                chosen,
                event=event,
                record_ids=record_ids,
                jobs=jobs,
                current=current,
                force=force,
                on_progress=on_progress,
            )

    def review(
        self,
        record_id: int | Sequence[int],
        *,
        decision: Literal["accepted", "rejected"] | None = None,
        highpass_hz: float | None = None,
        lowpass_hz: float | None = None,
        vertical_highpass_hz: float | None = None,
        vertical_lowpass_hz: float | None = None,
        p_time: float | str | datetime | None = None,
        window_start: float | str | datetime | None = None,
        window_end: float | str | datetime | None = None,
        note: str | None = None,
        clear: bool = False,
    ) -> None:
        """Accept or reject one record or several, or set their corners and windows, as `smdb review` does.

        A time is UTC, or a number of seconds from the record's first sample. `clear` first forgets earlier decisions.
        """
        from smdb.workflows.records.review import review_records

        review_records(
            self.store,
            [record_id] if isinstance(record_id, int) else record_id,
            clear=clear,
            decision=decision,
            highpass_hz=highpass_hz,
            lowpass_hz=lowpass_hz,
            vertical_highpass_hz=vertical_highpass_hz,
            vertical_lowpass_hz=vertical_lowpass_hz,
            p_time=p_time,
            window_start=window_start,
            window_end=window_end,
            note=note,
        )

    def review_queue(self, event: str | int | None = None, *, record_ids: Sequence[int] | None = None) -> Result:
        """The records that wait for a decision, with their findings. Those that matter most come first.

        With `record_ids`, these records are listed, whatever their state.
        """
        from smdb.workflows.records.review import review_queue

        with self.store.read() as connection:
            return Result.of(review_queue(connection, event, record_ids), _QUEUE)
