"""How catalogues spell the type of an event, the type of a magnitude, and an id."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from smdb.core.event import Event
from smdb.core.text import slug

WITHDRAWN = "not existing"
OWN_ID = "smdb-"  # begins the id that an export gives, where other programs need one and no agency gave one
# QuakeML 1.2's list.
_QUAKEML_TYPES = (
    "not existing", "not reported", "earthquake", "anthropogenic event", "collapse", "cavity collapse", "mine collapse",
    "building collapse", "explosion", "accidental explosion", "chemical explosion", "controlled explosion",
    "experimental explosion", "industrial explosion", "mining explosion", "quarry blast", "road cut", "blasting levee",
    "nuclear explosion", "induced or triggered event", "rock burst", "reservoir loading", "fluid injection",
    "fluid extraction", "crash", "plane crash", "train crash", "boat crash", "other event", "atmospheric event",
    "sonic boom", "sonic blast", "acoustic noise", "thunder", "avalanche", "snow avalanche", "debris avalanche",
    "hydroacoustic event", "ice quake", "slide", "landslide", "rockslide", "meteorite", "volcanic eruption",
)  # fmt: skip
# ISC's two letters (known or suspected), ANSS's, and SeisComP's own words.
_OTHER_SPELLINGS = {
    "earthquake": "ke,se,de,fe,eq,le,re,ts,deprem,σεισμος,tectonic,not locatable,outside of network interest",
    "rock burst": "kr,sr,rockburst",
    "induced or triggered event": "ki,si,induced,induced earthquake",
    "mining explosion": "km,sm,mine explosion",
    "chemical explosion": "kh,sh",
    "experimental explosion": "kx,sx",
    "nuclear explosion": "kn,sn,nt",
    "landslide": "ls",
    "quarry blast": "qb,quarry,blast,patlatma",
    "explosion": "ex,εκρηξη",
    "other event": "other,ot",
    "meteorite": "meteor impact,meteor",
    WITHDRAWN: "deleted,duplicate,fake,false",
    "not reported": "uk,null",
}
_EVENT_TYPES = {word: word for word in _QUAKEML_TYPES} | {
    word: meaning for meaning, words in _OTHER_SPELLINGS.items() for word in words.split(",")
}
_MAGNITUDE_TYPES = {"mw": "Mw", "ml": "ML", "ms": "Ms", "mb": "mb", "md": "Md"}
_MAGNITUDE_TYPE = re.compile(r"m(?:[wlsbdcejn]\w{0,6}(?:\(\w+\))?)?", re.IGNORECASE)
_RANDOM_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def event_type(word: str) -> str | None:
    """QuakeML's word for it, or None if it is no type of event.

    >>> event_type("Quarry_Blast"), event_type("ke"), event_type("ML")
    ('quarry blast', 'earthquake', None)
    """
    return _EVENT_TYPES.get(slug(word).replace("_", " "))


def stated_type(word: str | None) -> str | None:
    """Of a field that is known to hold the type of event. None where the source does not say."""
    if not word:
        return None
    found = event_type(word) or ("earthquake" if "earthquake" in word.lower() else "other event")
    return None if found == "not reported" else found


def is_magnitude_type(word: str) -> bool:
    return bool(_MAGNITUDE_TYPE.fullmatch(word))


def magnitude_type(word: str | None) -> str | None:
    """One spelling for the common scales. The broadband mB is not mb, and a proxy keeps its name.

    >>> [magnitude_type(word) for word in ("MW", "Mb", "mB", "Mw(mB)", None)]
    ['Mw', 'mb', 'mB', 'Mw(mB)', None]
    """
    word = word and unicodedata.normalize("NFKC", word).rstrip(".")
    return word if word in (None, "mB") else _MAGNITUDE_TYPES.get((word or "").lower(), word)


def id_in_uri(uri: str) -> str | None:
    """The part of a QuakeML identifier that names the event.

    >>> id_in_uri("smi:local/ndk/C201303010329A/event"), id_in_uri("smi:ISC/evid=600516598")
    ('C201303010329A', '600516598')
    >>> id_in_uri("quakeml:usgs.gov/fdsnws/event/1/query?eventid=us7000c7y0&format=quakeml"), id_in_uri("smi:a/event")
    ('us7000c7y0', None)
    """
    if re.match(r"smi:(smdb/|local/smdb\d)", uri):
        return None
    if asked := re.search(r"(?i)\bev(?:ent)?_?id=([^&#]+)", uri):
        return asked[1]
    path = re.sub(r"^\w+:/*[^/]*/", "", re.sub(r"&.*|\.quakeml$", "", uri.strip()))
    parts = [part for part in re.split(r"[/=]", path) if re.search(r"\d", part)]
    # ObsPy makes up a new identifier each time it reads a file that has none.
    return parts[-1] if parts and not _RANDOM_ID.fullmatch(parts[-1]) else None


def are_row_numbers(ids: Sequence[str | None]) -> bool:
    """
    >>> are_row_numbers(["1", "2", "4"]), are_row_numbers(["483762", "483763"]), are_row_numbers(["a", "2"])
    (True, False, False)
    """
    if not ids or not all(one and one.isascii() and one.isdigit() and len(one) < 10 for one in ids):
        return False
    return max(int(one or 0) for one in ids) <= 2 * len(ids) + 100


def without_false_ids(events: Sequence[Event], *, row_numbers: bool = True) -> list[Event]:
    """An id that numbers the rows, or that one agency gives to events of different times, identifies nothing."""
    firsts = [event.origins[0] for event in events]
    numbered = row_numbers and are_row_numbers([origin.agency_id for origin in firsts])
    minutes = {(one.agency, one.agency_id, round(one.time.start_s / 600)) for one in firsts if one.agency_id}
    uses: Counter[tuple[str | None, str | None]] = Counter((agency, agency_id) for agency, agency_id, _ in minutes)
    return [
        replace(event, origins=tuple(replace(origin, agency_id=None) for origin in event.origins))
        if numbered or uses[first.agency, first.agency_id] > 1
        else event
        for event, first in zip(events, firsts, strict=True)
    ]
