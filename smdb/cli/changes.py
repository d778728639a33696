"""What the commands that change the catalogue share."""

from typing import TYPE_CHECKING, Annotated

import typer

from smdb.cli.common import TableFormat, print_table, say

if TYPE_CHECKING:
    import pandas as pd

    from smdb.workflows.catalogue.changed import Changed

Why = Annotated[str | None, typer.Option("--why", metavar="TEXT", help="Your reason, for the log.")]
Latitude = Annotated[float | None, typer.Option(min=-90, max=90)]
Longitude = Annotated[float | None, typer.Option(min=-180, max=180)]


def tell(done: "Changed") -> None:
    say(str(done))


def print_frame(table: "pd.DataFrame", format_: TableFormat) -> None:
    print_table(list(table), table.astype(object).where(table.notna(), None).itertuples(index=False), format_)
