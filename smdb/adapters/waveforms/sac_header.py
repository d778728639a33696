"""What a SAC header says of its samples, its station and its earthquake."""

from collections.abc import Mapping
from typing import Any

from smdb.adapters.source import Source
from smdb.adapters.waveforms.counts import peak
from smdb.core.errors import InputError, NothingToIngestError
from smdb.core.event import Event, Magnitude, Origin
from smdb.core.record import Band
from smdb.core.time import EventTime
from smdb.core.units import factor_to_cgs

Header = Mapping[str, Any]
# The enumerated values of IDEP, IQUAL, IMAGTYP and IEVTYP.
DISPLACEMENT, VELOCITY, ACCELERATION, VOLTS = 6, 7, 8, 50
MAGNITUDE_TYPES = {52: "mb", 53: "Ms", 54: "ML", 55: "Mw", 56: "Md"}
_PROBLEMS = {46: "glitches", 47: "dropouts", 48: "a low signal-to-noise ratio"}
_EVENT_TYPES = {37: "nuclear explosion", 43: "chemical explosion"} | dict.fromkeys(range(72, 77), "quarry blast")
_LEAST_NANOMETRES = 5000  # a peak below the noise of any accelerometer, and above any peak in cm/s²


def value(sac: Header, key: str, decimals: int) -> float | None:
    return round(float(sac[key]), decimals) if key in sac else None


def units(source: Source, trace: Any, whole: bool, has_response: bool) -> str | None:
    """Those of the samples, or None for counts. IDEP means nanometres, which many writers do not know."""
    sac = trace.stats.get("sac", {})
    quantity = sac.get("idep")
    written = [str(sac.get(key, "")) for key in ("kuser0", "kuser1")]
    as_counts = whole and has_response and peak(trace.data) < 2**24
    other = any(factor_to_cgs(unit, "vel") or factor_to_cgs(unit, "dis") for unit in written)
    if other or (quantity in (DISPLACEMENT, VELOCITY) and not as_counts):
        raise NothingToIngestError("its header says that it is velocity or displacement, not an accelerogram")
    if stated := next(filter(factor_to_cgs, written), None):
        return stated
    if quantity == VOLTS and not as_counts:
        raise InputError("its header says that the samples are volts; convert them to counts or to acceleration")
    if quantity != ACCELERATION:
        return None
    if source.options.units:
        source.note(f"its header says nm/s2 (IDEP), and it is read as {source.options.units}, as --units says")
        return source.options.units
    if as_counts:
        source.note("its header says nm/s2 (IDEP), but the samples are whole numbers, and are read as counts")
        return None
    if peak(trace.data) < _LEAST_NANOMETRES or (whole and peak(trace.data) < 2**24):
        doubt = "whole numbers, like counts" if whole else f"only {peak(trace.data):.3g} at most"
        raise InputError(f"its header says nm/s2 (IDEP), but the samples are {doubt}; pass --units, or its response")
    if sac.get("scale", 1) not in (0, 1):
        source.note(f"its SCALE of {sac['scale']:g} is not applied, as SAC itself does not apply it")
    return "nm/s2"


def defects(sac: Header) -> dict[str, str]:
    problem = _PROBLEMS.get(sac.get("iqual", 0))
    return {"provider": f"the header reports {problem} (IQUAL)"} if problem else {}


def place(sac: Header) -> dict[str, float | None]:
    if "stla" not in sac or "stlo" not in sac or not (sac["stla"] or sac["stlo"]):
        return {}
    return {"latitude": value(sac, "stla", 5), "longitude": value(sac, "stlo", 5), "elevation_m": value(sac, "stel", 1)}


def band(sac: Header) -> Band | None:
    """The corners that smdb's export states."""
    if sac.get("kuser2") != "corners":
        return None
    highpass, lowpass = (float(f"{sac[key]:.6g}") if key in sac else None for key in ("user0", "user1"))
    return Band(highpass, lowpass)


def event(trace: Any) -> Event | None:
    sac = trace.stats.get("sac", {})
    if not all(key in sac for key in ("o", "evla", "evlo", "nzyear")) or not (sac["evla"] or sac["evlo"]):
        return None
    try:
        origin_s = trace.stats.starttime.timestamp - float(sac.get("b", 0)) + float(sac["o"])
        time = EventTime.from_epoch(round(origin_s, 2))
    except (ValueError, OverflowError):
        raise InputError("the header has an impossible origin time") from None
    # Older files give the depth in metres.
    depth = None if "evdp" not in sac else round(float(sac["evdp"]) / (1000 if sac["evdp"] > 800 else 1), 3)
    kind = MAGNITUDE_TYPES.get(sac.get("imagtyp"))
    return Event(
        (Origin(time, value(sac, "evla", 4), value(sac, "evlo", 4), depth),),
        (Magnitude(round(float(sac["mag"]), 2), kind),) if sac.get("mag") else (),
        event_type=_EVENT_TYPES.get(sac.get("ievtyp")),
    )
