"""Files for other programs."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from smdb.api.base import Base, PathLike
from smdb.store.selection import Selection

if TYPE_CHECKING:
    pass


class Exports(Base):
    def flatfile(self, path: PathLike, *, all_periods: bool = False, masked: bool = True, **conditions: Any) -> int:
        """As `smdb flatfile`, with the conditions of `records`. Returns the number of rows."""
        from smdb.workflows.export.flatfile import write_flatfile

        return write_flatfile(self.store, Path(path), Selection(**conditions), all_periods=all_periods, masked=masked)
