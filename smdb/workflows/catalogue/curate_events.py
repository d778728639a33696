"""A curator's changes to earthquakes. Each is a decision beside what the sources say, which stays as it is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from smdb.core.errors import SmdbError, UsageError
from smdb.core.event import EARTHQUAKE_TYPES, WITHDRAWN, Event, Magnitude, Mechanism, Origin
from smdb.core.geodesy import distance_km
from smdb.core.text import counted
from smdb.seismicity.association import Description, mismatch
from smdb.seismicity.preference import PART_NAMES, PartName, merit, parts_of
from smdb.store import Connection, changes, claims, curation, events, records, restrictions
from smdb.store.claim_content import event_from, to_json
from smdb.store.claims import Claim
from smdb.store.decisions import Decided, decide
from smdb.workflows.catalogue.changed import Changed
from smdb.workflows.catalogue.changing import changing, consequences, follow, members
from smdb.workflows.catalogue.curate_records import tie_records
from smdb.workflows.catalogue.derive_events import anchor_of, event_claim
from smdb.workflows.catalogue.settle import derive_everything

EDITOR = "edited"  # the agency of what a person enters
_PLAUSIBLE_SLACK = 3.0
EVENT_TYPES = (*EARTHQUAKE_TYPES, WITHDRAWN, "quarry blast", "explosion", "landslide", "other event")


def _ids(own: Sequence[Claim]) -> list[int]:
    return [one.id for one in own]


def _changed(connection: Connection, event_id: int, claim_ids: Sequence[int], verb: str = "Changed") -> Changed:
    notes = follow(connection, claim_ids, records.record_ids(connection, event_id=event_id))
    return Changed(f"{verb} {events.describe_event(connection, event_id)}.", notes, event_id)


def _pin(connection: Connection, own: Sequence[Claim], part: str, value: object) -> None:
    decide(connection, "pin", _ids(own), {"part": part, "is": to_json(value)})


def edit_event(
    connection: Connection,
    event_id: int,
    said: Mapping[str, str | None],
    origin: Mapping[str, Any],
    magnitude: Magnitude | None,
    mechanism: Mapping[str, Any],
    why: str | None = None,
) -> Changed:
    """The changed origin, magnitude or mechanism is added beside the sources', and preferred.

    `said` has name and event_type.
    """
    before = events.load_event(connection, event_id)
    earlier = before.mechanisms[0] if before.mechanisms else Mechanism()
    outdated: dict[str, Any] = {"style": None} if "rake" in mechanism else {}
    outdated |= {"segments": None} if mechanism.keys() - {"rake"} else {}
    edited = Event(
        (replace(before.origins[0], agency=EDITOR, agency_id=None, rejected=False, **origin),) if origin else (),
        (replace(magnitude, agency=EDITOR),) if magnitude else (),
        (replace(earlier, agency=EDITOR, **outdated | dict(mechanism)),) if mechanism else (),
    )
    if said.get("event_type") not in (None, *EVENT_TYPES):
        raise UsageError(f"{said['event_type']!r} is not an event type; choose from {', '.join(EVENT_TYPES)}")
    if edited == Event(()) and not said:
        raise UsageError("say what to change; --help lists what can be")
    if edited.origins and (edited.origins[0].latitude is None) != (edited.origins[0].longitude is None):
        raise UsageError("this event has no place yet, so give both latitude and longitude")
    with changing(connection, "event", event_id, "edit", why, name_before=before.name) as change:
        own = members(connection, "event", event_id)
        if said:
            decide(connection, "name", _ids(own), dict(said))
        if edited != Event(()):
            own.append(event_claim(edited, "person", anchor_of(connection, event_id), change.id))
            claims.save_claims(connection, own[-1:])
        for name in PART_NAMES:
            for part in parts_of(edited, name):
                _pin(connection, own, name, part)
        result = _changed(connection, event_id, _ids(own))
        change.details["after"] = dict(events.event_row(connection, event_id))
    if edited.origins and not _plausible(before, replace(before, origins=edited.origins)):
        result.notes.insert(
            0, f"Warning: the new origin is {_apart(before.origins[0], edited.origins[0])} from the old one."
        )
    return result


def prefer(
    connection: Connection, event_id: int, part_ids: Mapping[PartName, int | None], why: str | None = None
) -> Changed:
    """None gives that choice back to the rules."""
    stored = curation.event_parts(connection, event_id)
    with changing(connection, "event", event_id, "prefer", why, **dict[str, Any](part_ids.items())):
        own = members(connection, "event", event_id)
        for name, part_id in part_ids.items():
            row = next((row for row in stored[name] if row["id"] == part_id), None)
            if part_id is not None and row is None:
                raise SmdbError(f"event {event_id} has no {name} {part_id}; `smdb event show {event_id}` lists them")
            _pin(connection, own, name, row and events.part_from_row(name, row))
        return _changed(connection, event_id, _ids(own))


def set_priority(connection: Connection, agencies: Sequence[str], why: str | None = None) -> Changed:
    before = changes.get_setting(connection, events.AGENCY_PRIORITY)
    with changing(
        connection, "setting", None, events.AGENCY_PRIORITY, why, before=before, after=list(agencies)
    ) as change:
        change.everything = True
        changes.set_setting(connection, events.AGENCY_PRIORITY, list(agencies))
        settled = derive_everything(connection)
    return Changed(
        f"That changes {counted(len(settled.events.changed), 'earthquake')}.", consequences(connection, settled)
    )


def _plausible(first: Event, second: Event) -> bool:
    described = [
        Description(replace(one, origins=(replace(one.origins[0], agency=None, agency_id=None),)), "")
        for one in (first, second)
    ]
    return mismatch(described[0], described[1], _PLAUSIBLE_SLACK) is not None


def _apart(first: Origin, second: Origin) -> str:
    seconds = abs(first.time.start_s - second.time.start_s)
    unit, size = next(
        pair
        for pair in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("s", 1))
        if seconds >= 2 * pair[1] or pair[1] == 1
    )
    if first.latitude is None or first.longitude is None or second.latitude is None or second.longitude is None:
        return f"{seconds / size:.0f} {unit}"
    return (
        f"{seconds / size:.0f} {unit} and "
        f"{distance_km(first.latitude, first.longitude, second.latitude, second.longitude):.0f} km"
    )


def merge_events(connection: Connection, kept: int, others: Sequence[int], why: str | None = None) -> Changed:
    if kept in others or len(set(others)) < max(len(others), 1):
        raise UsageError("an event cannot be merged with itself")
    before = events.load_events(connection, [kept, *others])
    warnings = [
        f"Warning: {events.describe_event(connection, key)} is "
        f"{_apart(before[kept].origins[0], before[key].origins[0])} from "
        f"{events.describe_event(connection, kept)}. If they are not one earthquake, `smdb undo` separates them."
        for key in others
        if not _plausible(before[kept], before[key])
    ]
    moved = [key for gone in others for key in records.record_ids(connection, event_id=gone)]
    with changing(connection, "event", kept, "merge", why, absorbed=list(others), records=moved):
        lead = members(connection, "event", kept)
        own = lead + [one for key in others for one in members(connection, "event", key)]
        decide(connection, "tie", _ids(lead), [_ids(own)])
        claims.set_homes(connection, own, kept)
        # Where the rules see no difference that matters, the earthquake that is kept stays as it was.
        priority = changes.get_setting(connection, events.AGENCY_PRIORITY) or []
        for name in PART_NAMES:
            best, *rivals = [parts_of(before[key], name)[:1] for key in (kept, *others)]
            if (
                best
                and any(rivals)
                and all(merit(best[0], priority) <= merit(one[0], priority) for one in rivals if one)
            ):
                _pin(connection, own, name, best[0])
        if name_kept := next((before[key].name for key in (kept, *others) if before[key].name), None):
            decide(connection, "name", _ids(own), {"name": name_kept})
        notes = follow(connection, _ids(own), [*moved, *records.record_ids(connection, event_id=kept)])
        # Where the merged earthquake no longer fits a record's clock or name, the person's word does.
        if strayed := [key for key, row in records.record_rows(connection, moved).items() if row["event_id"] != kept]:
            notes += follow(connection, tie_records(connection, anchor_of(connection, kept), strayed))
    return Changed(f"Merged into {events.describe_event(connection, kept)}.", warnings + notes, kept)


def keep_apart(connection: Connection, event_ids: Sequence[int], why: str | None = None) -> Changed:
    if len(set(event_ids)) < max(len(event_ids), 2):
        raise UsageError("name two or more different earthquakes")
    with changing(connection, "event", event_ids[0], "apart", why, others=list(event_ids[1:])):
        decide(connection, "tie", [], sides := [_ids(members(connection, "event", key)) for key in event_ids])
        follow(connection, (side[0] for side in sides))
    return Changed("They stay apart, and are no longer listed as duplicates.")


def split_event(
    connection: Connection,
    event_id: int,
    origin_ids: Sequence[int],
    record_ids: Sequence[int] = (),
    why: str | None = None,
) -> Changed:
    """A new earthquake of these origins, with all else that their sources say."""
    rows = curation.event_parts(connection, event_id)["origin"]
    leaving = {events.part_from_row("origin", row) for row in rows if row["id"] in origin_ids}
    if not 0 < len(leaving) < len(rows) or len(leaving) < len(set(origin_ids)):
        raise SmdbError(
            f"name some but not all of event {event_id}'s origins: {', '.join(str(row['id']) for row in rows)}"
        )
    for record_id in record_ids:
        if records.record_row(connection, record_id)["event_id"] != event_id:
            raise SmdbError(f"record {record_id} is not of event {event_id}")
    with changing(
        connection, "event", event_id, "split", why, origins=list(origin_ids), records=list(record_ids)
    ) as change:
        watched = records.record_ids(connection, event_id=event_id)
        going, staying = _sides(connection, members(connection, "event", event_id), leaving, change.id)
        decide(connection, "tie", [], [_ids(staying), _ids(going)])
        claims.set_homes(connection, going, None)
        claims.set_homes(connection, staying, event_id)
        anchor = next(one for one in going if one.start_s is not None)
        notes = follow(connection, [*_ids(staying + going), *tie_records(connection, anchor, record_ids)], watched)
        owner_of = claims.owners(connection, _ids(staying + going))
        if not (new_id := owner_of[anchor.id]) or not any(owner_of[key] for key in _ids(staying)):
            raise SmdbError("one of the two parts fits an earthquake that was deleted, and would be deleted with it")
        change.details["new"] = new_id
        restrictions.pass_on(connection, event_id, new_id)
    if not events.load_event(connection, new_id).magnitudes:
        notes.append(
            "It has no magnitude. Check both earthquakes with `smdb event show`, "
            "and correct them with `smdb event edit`."
        )
    verb = "Made" if claims.claims_of(connection, "event", [new_id]) <= owner_of.keys() else "They now belong to"
    return Changed(f"{verb} {events.describe_event(connection, new_id)}.", notes, new_id)


def _sides(
    connection: Connection, own: Sequence[Claim], leaving: set[Origin], change_id: int
) -> tuple[list[Claim], list[Claim]]:
    """A claim that has origins of both earthquakes gives way to two parts of it."""
    going, staying, decided = list[Claim](), list[Claim](), Decided(connection)
    for claim in own:
        event = event_from(claim.content["event"])
        mine = tuple(origin for origin in event.origins if origin in leaving)
        rest = tuple(origin for origin in event.origins if origin not in leaving)
        if decided.on([claim.id], "replace") or not (mine and rest and claim.counts):
            with_anchor = (
                not event.origins and claim.event_claim_id in _ids(going) and claim.content["role"] != "person"
            )
            (going if (mine and not rest) or with_anchor else staying).append(claim)
            continue
        agencies = {one.agency for one in mine} - {one.agency for one in rest}
        decide(connection, "replace", [claim.id])
        staying.append(claim)
        for side, origins, goes in ((going, mine, True), (staying, rest, False)):
            magnitudes = tuple(one for one in event.magnitudes if (one.agency in agencies) == goes)
            mechanisms = tuple(one for one in event.mechanisms if (one.agency in agencies) == goes)
            part = replace(
                event, origins=origins, magnitudes=magnitudes, mechanisms=mechanisms, name=None if goes else event.name
            )
            side.append(event_claim(part, claim.content["role"], change_id=change_id))
            claims.save_claims(connection, side[-1:])
    for side in (going, staying):
        if not any(one.start_s is not None and one.counts and not decided.on([one.id], "replace") for one in side):
            raise SmdbError("each of the two earthquakes needs an origin from a file; `smdb undo` takes back an edit")
    return going, staying


def delete_event(connection: Connection, event_id: int, force: bool, why: str | None = None) -> Changed:
    attached, felt = records.record_ids(connection, event_id=event_id), curation.intensity_count(connection, event_id)
    name = events.describe_event(connection, event_id)
    if (attached or felt) and not force:
        raise SmdbError(
            f"{name} has {counted(len(attached), 'record')} and {counted(felt, 'intensity point')}; "
            "--force keeps the waveforms without an event, and deletes the rest"
        )
    details = {"name": events.load_event(connection, event_id).name, "records": attached, "intensity_points": felt}
    with changing(
        connection, "event", event_id, "delete", why, **details, **curation.event_parts(connection, event_id)
    ):
        own = members(connection, "event", event_id)
        decide(connection, "hide", _ids(own))
        return Changed(f"Deleted {name}. `smdb undo` brings it back.", follow(connection, _ids(own)))
