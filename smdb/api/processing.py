"""Processing records, and reviewing them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from smdb.api.base import Base, PathLike

if TYPE_CHECKING:
    from smdb.workflows.records.process import ProcessReport


class Processing(Base):
    def process(
        self, recipe: PathLike | None = None, *, event: str | int | None = None, jobs: int = 1, current: bool = True
    ) -> "ProcessReport":
        """As `smdb process`. `recipe` is a TOML file or the name of one of smdb's own."""
        from smdb.workflows.records.process import find_recipe, process

        return process(
            self.store, find_recipe(Path(recipe) if recipe else None), event=event, jobs=jobs, current=current
        )

    def review(self, record_id: int, **decided: Any) -> None:
        """As `smdb review`: `decision` ("accepted" or "rejected"), `highpass_hz`, `lowpass_hz`, `note`, `clear`."""
        from smdb.workflows.records.review import review_record

        review_record(self.store, int(record_id), **decided)
