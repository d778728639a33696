"""Options that a file has no use for, because it says otherwise."""

import math
from collections.abc import Collection

from smdb.adapters.source import Contents, Source
from smdb.site.station_identity import code_key


def note_overruled_options(source: Source, contents: Contents) -> None:
    options = source.options

    def overruled(option: str, given: object, said: Collection[object]) -> None:
        if given is not None and said:
            own = ", ".join(sorted(map(str, said))[:3])
            source.note(f"--{option} {given} is not used where the file says {own}")

    code = code_key((options.station or "").rpartition(".")[2])
    overruled(
        "station", options.station, {one.station.code for one in contents.records if code_key(one.station.code) != code}
    )
    intervals = {part.dt for one in contents.records for part in one.components}
    overruled(
        "dt", options.dt, {f"{dt:g} s" for dt in intervals if not math.isclose(dt, options.dt or dt, rel_tol=1e-3)}
    )
    overruled("scale", options.scale, {one.scale for one in contents.intensities} - {None, options.scale})
    if options.agency and not any(origin.agency == options.agency for one in contents.events for origin in one.origins):
        overruled("agency", options.agency, {one.origins[0].agency for one in contents.events} - {None})
