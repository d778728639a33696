"""Bringing data in."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from smdb.api.base import Base, PathLike

if TYPE_CHECKING:
    from smdb.workflows.ingest.run import IngestReport


class Ingestion(Base):
    def ingest(self, *paths: PathLike, dry_run: bool = False, **options: Any) -> "IngestReport":
        """As `smdb ingest`, with its options by name. Check the report's `ok` and `refused`."""
        from smdb.adapters.source import Options
        from smdb.adapters.toml_file import checked
        from smdb.workflows.ingest.job_files import run_jobs

        return run_jobs(self.store, [Path(path) for path in paths], checked(Options, options), dry_run=dry_run)[0]
