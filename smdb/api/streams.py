"""Reading and cleaning accelerograms with no database."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from smdb.api.arguments import checking
from smdb.api.base import PathLike
from smdb.api.result import announce

if TYPE_CHECKING:
    from obspy import Inventory, Stream


@checking
def read(
    path: PathLike | Sequence[PathLike],
    *,
    inventory: "Inventory | PathLike | None" = None,
    units: str | None = None,
    dt: float | None = None,
    station: str | None = None,
    component: str | None = None,
    encoding: str | None = None,
) -> "Stream":
    """The accelerograms of a file, folder or archive, in any format that smdb reads, as an ObsPy Stream in cm/s².

    The samples are as the file has them, and are not cleaned. Counts need their `inventory`, or a StationXML, RESP or
    dataless file among the paths. `units`, `dt`, `station` and `component` are for files that do not state them.
    """
    from smdb.adapters.source import Options
    from smdb.adapters.toml_file import checked
    from smdb.workflows.records.loose import read_stream

    options = checked(
        Options, {"units": units, "dt": dt, "station": station, "component": component, "encoding": encoding}
    )
    paths = [Path(one) for one in path] if isinstance(path, list | tuple) else [Path(str(path))]
    stream, notes = read_stream(paths, options, inventory)
    announce(notes)
    return stream


@checking
def clean(
    stream: "Stream",
    recipe: PathLike | Mapping[str, Any] | None = None,
    *,
    units: str | None = None,
    inventory: "Inventory | PathLike | None" = None,
) -> "Stream":
    """A new Stream of cleaned acceleration in cm/s². `recipe` is a file, the name of a shipped one, or a dict.

    The traces need `stats.units`, or `units`, or their `inventory` if they hold counts. In the result,
    `stats.processing` lists the steps, and `stats.smdb` has the corners, the `grade`, the `flags` and the `measures`.
    """
    from smdb.adapters.source import Options
    from smdb.adapters.toml_file import checked
    from smdb.workflows.records.loose import clean_stream
    from smdb.workflows.records.process import find_recipe

    cleaned, notes = clean_stream(stream, find_recipe(recipe), checked(Options, {"units": units}), inventory)
    announce(notes)
    return cleaned
