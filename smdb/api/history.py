"""Changes to records and files, the log, and taking changes back."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal

from smdb.api.base import Base, PathLike
from smdb.api.result import Result, announce
from smdb.core.errors import ArgumentError
from smdb.core.text import counted
from smdb.store import Connection, changes, curation, events, files
from smdb.workflows.catalogue.changed import Changed

_CHANGE_COLUMNS = ("changed_at", "author", "subject", "subject_id", "action", "details", "id", "why", "undone_at")
_RUN_COLUMNS = ("id", "started_at", "finished_at", "added", "known", "skipped", "refused", "paths")


class History(Base):
    def _change(self, work: Callable[[Connection], Changed]) -> Changed:
        with self.store.write() as connection:
            done = work(connection)
        announce(done.notes)
        return done

    def link(self, event: str | int, records: Sequence[int], *, why: str | None = None) -> Changed:
        """Tie records to an earthquake."""
        from smdb.workflows.catalogue.curate_records import link_records

        if not records:
            raise ArgumentError("name the records to tie")
        return self._change(lambda at: link_records(at, dict.fromkeys(records, events.find_event(at, event)), why))

    def unlinked(self) -> Result:
        """The waveforms that have no earthquake, with their candidates. Fill in `event`, and give it to `link_many`."""
        from smdb.adapters.link_decisions import COLUMNS
        from smdb.workflows.catalogue.link_table import unlinked_rows

        with self.store.read() as connection:
            return Result.of(unlinked_rows(connection), COLUMNS)

    def link_many(self, decisions: Mapping[int, str | int] | PathLike, *, why: str | None = None) -> Changed:
        """Tie many records in one change: from each record's id to its earthquake, or the table of `unlinked`
        as a file."""
        from smdb.workflows.catalogue.curate_records import link_records
        from smdb.workflows.catalogue.link_table import link_by_table

        if not isinstance(decisions, Mapping):
            return self._change(lambda at: link_by_table(at, Path(decisions), why))
        if not decisions:
            raise ArgumentError("name the records to tie")
        return self._change(
            lambda at: link_records(at, {key: events.find_event(at, one) for key, one in decisions.items()}, why)
        )

    def edit_record(
        self,
        record_id: int,
        *,
        scale: float | None = None,
        flip: Sequence[Literal["h1", "h2", "v"]] | Literal["h1", "h2", "v"] = (),
        azimuth: Mapping[str, float] | None = None,
        shift_s: float | None = None,
        why: str | None = None,
    ) -> Changed:
        """Mend a record's units, polarity, azimuths or clock, and process it again. Its files stay as they are.

        `scale` multiplies all samples, `azimuth` is such as `{"h1": 15}`, and `shift_s` is added to the clock.
        """
        from smdb.workflows.catalogue.curate_records import edit_record

        axes = [flip] if isinstance(flip, str) else flip
        done = edit_record(self.store, record_id, scale=scale, flip=axes, azimuths=azimuth, shift_s=shift_s, why=why)
        announce(done.notes)
        return done

    def files(self) -> Result:
        """The source files that the database holds."""
        with self.store.read() as connection:
            return Result.of(files.file_rows(connection), ("id", "kind", "format", "size_bytes", "ingested_at", "path"))

    def delete_files(self, *file_ids: int, why: str | None = None) -> Changed:
        """Take out files with the data that only they brought.

        A record keeps its id and review if they are read again.
        """
        from smdb.workflows.catalogue.history import delete_files

        if not file_ids:
            raise ArgumentError("name the files by their ids")
        return self._change(lambda at: delete_files(at, file_ids, why))

    def log(self, run: int | None = None, *, last: int = 50) -> Result:
        """The last ingestion runs, or what became of the files of one."""
        with self.store.read() as connection:
            if run is None:
                return Result.of(files.recent_runs(connection, last), _RUN_COLUMNS)
            return Result.of(files.run_outcomes(connection, run), ("status", "source_file_id", "path", "message"))

    def changes(self, *, last: int = 50) -> Result:
        """The last changes that people made: who, when, what and why."""
        with self.store.read() as connection:
            rows = changes.recent_changes(connection, last)
        return Result.of(
            ({**row, "details": json.dumps(row["details"], ensure_ascii=False)} for row in rows), _CHANGE_COLUMNS
        )

    def undo(self, *, why: str | None = None) -> Changed:
        """Take back the last change by a person, whole. Call it again for the one before."""
        from smdb.workflows.catalogue.history import undo

        return self._change(lambda at: undo(at, why))

    def forget_history(self) -> Changed:
        """Make all changes final, and drop the deleted data that `undo` could have brought back."""
        return self._change(
            lambda at: Changed(f"{counted(curation.forget_history(at), 'change')} can no longer be taken back.")
        )
