"""What is said of the columns that a table's reader does not use."""

import re
from collections.abc import Collection, Sequence

from smdb.adapters.source import Source
from smdb.core.text import slug

_LOOKS = {
    "time": r"time|zaman|saat|ωρα",
    "hour": r"^(hour|hrs?$|ora$|heure|stunde)",
    "minute": r"^(minut|mins?$|dakika)",
    "second": r"^(sec(?!t)|sek|saniye|δευτ)",
    "depth_km": r"depth|^prof|^tiefe|^derin|βαθ",
    "magnitude": r"^magn|^mag$|^mag_|_mag$|μεγεθ|^m[wlsb]_",
    "magnitude_type": r"typ|^tip[oi]?$|^scale$|τυπ",
    "event_type": r"typ|^tip[oi]?$|τυπ",
    "vs30": r"vs_?30",
    "elevation_m": r"^elev|^alt|height|υψ",
    "network": r"^net",
}
# A field is not missed where one of these is there.
_STANDS_FOR = {
    "time": ("hour",),
    "hour": ("time",),
    "minute": ("time",),
    "second": ("time",),
    "depth_km": ("depth_m",),
    "magnitude": ("mw", "ml", "ms", "mb", "md"),
    "magnitude_type": ("mw", "ml", "ms", "mb", "md"),
}
_UNCERTAINTY = re.compile(r"err|unc|sigma|std|fix|ref|source|updated")


def warn_unused(source: Source, title: str, fields: Sequence[str]) -> None:
    how = " or ".join(f"--column '{field}={title}'" for field in fields)
    source.note(f"warning: the column {title!r} is not used; to read it, pass {how}")


def note_unused(source: Source, titles: list[str], lacking: Collection[str], present: Collection[str]) -> None:
    """A column that looks like a field which the table lacks gets a warning of its own."""
    minor = []
    for title in titles:
        name = slug(title)
        fields = [field for field, looks in _LOOKS.items() if field in lacking and re.search(looks, name)]
        fields = [field for field in fields if not any(other in present for other in _STANDS_FOR.get(field, ()))]
        fields = [field for field in fields if (field[-2:], name[-3:]) not in (("_m", "_km"), ("_m", "_ft"))]
        if fields and not _UNCERTAINTY.search(name):
            warn_unused(source, title, fields)
        else:
            minor.append(title)
    if minor:
        more = f" and {len(minor) - 8} more" if len(minor) > 8 else ""
        source.note(f"columns not used: {', '.join(minor[:8])}{more}")
