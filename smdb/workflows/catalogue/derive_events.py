"""Deriving earthquakes from what the sources say and people decided.

Only the claims that a change can reach are looked at again, and the result is that of starting from nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from smdb.core.event import Event
from smdb.core.grouping import Tie
from smdb.core.time import DAY_S
from smdb.seismicity.association import LONGEST_GAP_S, Description, Neighbours, group_by_earthquake, mismatch
from smdb.seismicity.preference import PART_NAMES, Part, PartName, Statement, choose
from smdb.seismicity.regions import describe_places
from smdb.store import Connection, changes, claims, event_rows, events, records
from smdb.store.claim_content import event_from, to_json
from smdb.store.claims import Claim
from smdb.store.decisions import Decided, load_decisions
from smdb.store.distances import refresh_distances
from smdb.store.event_rows import DerivedEvent
from smdb.store.files import corrected
from smdb.store.intensities import settle_intensities
from smdb.store.rows import batches

CLAIMS_AT_A_TIME = 2000
_IN_LISTS = ("catalogue", "table")
# A record may begin this long after an origin that concerns it, or end this long before.
_AFTER_S, _BEFORE_S = 1200.0, 120.0


@dataclass
class EventChanges:
    new: set[int] = field(default_factory=set)
    changed: set[int] = field(default_factory=set)
    gone: set[int] = field(default_factory=set)

    def add(self, other: "EventChanges") -> None:
        self.gone |= other.gone - self.new
        self.new |= other.new
        self.new -= other.gone
        self.changed |= other.changed - self.new
        self.changed -= other.gone | other.new


def event_claim(event: Event, role: str, anchor: Claim | None = None, change_id: int | None = None) -> Claim:
    """With an `anchor` it belongs to that claim's earthquake, wherever and whenever it puts it."""
    content = {"event": to_json(event), "role": role}
    content |= ({"of": anchor.digest} if anchor else {}) | ({"change": change_id} if change_id else {})
    if anchor:
        return Claim("event", content, event_claim_id=anchor.id, change_id=change_id)
    return Claim("event", content, event.origins[0].agency_id, *Description(event, "").span, change_id=change_id)


def describe(claim: Claim, event: Event, current: bool = True, frozen: bool = False) -> Description:
    lists = frozenset(file.id for file in claim.files) if claim.content["role"] in _IN_LISTS else frozenset()
    return Description(event, claim.digest, lists, current, claim.content.get("was") if frozen else None)


def anchor_of(connection: Connection, event_id: int, words: str | None = None) -> Claim:
    """The claim by which other claims refer to an earthquake: one that gives its preferred origin, if a file does.

    Before that comes one that fits the `words` that it was called by, in case its sources are parted later.
    """
    preferred = to_json(events.load_event(connection, event_id).origins[0])
    own = claims.load_claims(connection, claims.claims_of(connection, "event", [event_id])).values()
    return min(
        own,
        key=lambda one: (
            one.start_s is None,
            not one.files,
            words is not None and not events.answers_to(event_from(one.content["event"]), words),
            preferred not in one.content["event"]["origins"],
            one.digest,
        ),
    )


def derive_events(connection: Connection, claim_ids: Iterable[int]) -> EventChanges:
    """Bring up to date all that these claims of events bear on. The records that it concerns are left unsettled."""
    total, decided, done = EventChanges(), Decided(connection), set[int]()
    priority = changes.get_setting(connection, events.AGENCY_PRIORITY) or []
    for batch in batches((key for key in claim_ids if key not in done), CLAIMS_AT_A_TIME):
        reach = _Reach(connection, decided, batch)
        total.add(_apply(connection, reach, priority))
        done |= reach.scope
    return total


class _Reach:
    """The claims that the first ones are connected with, by a fit, a decision or the earthquake that they are
    in now."""

    def __init__(self, connection: Connection, decided: Decided, first: Iterable[int]) -> None:
        self.connection, self.decided = connection, decided
        self.claims: dict[int, Claim] = {}
        self.events: dict[int, Event] = {}
        self.described: dict[int, Description] = {}
        self.current: set[int] = set()
        self.needed: set[int] = set()
        self.scores: dict[tuple[int, int], float] = {}
        self.scope: set[int] = set()
        frontier = set(first)
        while frontier:
            self._load(frontier)
            found = self._tied_to(frontier) | self._fitting(frontier)
            self.scope |= frontier
            frontier = found - self.scope

    def _load(self, claim_ids: Collection[int]) -> None:
        loaded = claims.load_claims(self.connection, [key for key in claim_ids if key not in self.claims])
        self.claims |= loaded
        self.current |= {key for key, one in loaded.items() if one.counts and not self.decided.on([key], "replace")}
        self.needed |= claims.spoken_of(self.connection, loaded.keys() - self.current)
        for key, one in loaded.items():
            event = self.events[key] = event_from(one.content["event"])
            if one.start_s is not None and (key in self.current or key in self.needed):
                self.described[key] = describe(one, event, key in self.current, not self.decided.new_rules)

    def _tied_to(self, frontier: Collection[int]) -> set[int]:
        own = [self.claims[key] for key in frontier]
        found = claims.claims_of(self.connection, "event", (one.owner_id for one in own))
        found |= claims.claims_with(self.connection, ["event"], "event_claim_id", frontier)
        found |= {one.event_claim_id for one in own if one.event_claim_id}
        found |= {key for one in own for key in one.content.get("with", ())}
        return found | {key for tie in self.decided.ties(frontier) for side in tie for key in side}

    def _fitting(self, frontier: Collection[int]) -> set[int]:
        keys = [key for key in frontier if key in self.described]
        spans = [(start - LONGEST_GAP_S, end + LONGEST_GAP_S) for start, end in (self.described[k].span for k in keys)]
        self._load(claims.claims_between(self.connection, "event", spans))
        self._load(claims.claims_with(self.connection, ["event"], "key", (self.claims[key].key for key in keys)))
        neighbours, found = Neighbours(self.described), set()
        for key in keys:
            for other in (
                one for one in neighbours.of(key) if one not in self.scope and (one > key or one not in frontier)
            ):
                if (score := mismatch(self.described[key], self.described[other])) is not None:
                    self.scores[key, other] = score
                    found.add(other)
        return found

    def groups(self) -> list[list[Claim]]:
        own = [self.claims[key] for key in sorted(self.scope)]
        ties: list[Tie] = [*self.decided.ties(self.scope)]
        ties += [[[one.event_claim_id, one.id]] for one in own if one.event_claim_id]
        ties += [[one.content["with"]] for one in own if "with" in one.content and not self.decided.new_rules]
        found = group_by_earthquake(self.scope, self.described, self.scores, ties)
        return [[self.claims[key] for key in members] for members in found]

    def speakers(self, members: Sequence[Claim]) -> list[Claim]:
        """Those whose values an earthquake has. There are none if it was deleted, or if nothing needs it any more."""
        current = [one for one in members if one.id in self.current]
        located = [one for one in current if one.start_s is not None]
        needed = [] if located else [one for one in members if one.id in self.needed and one.start_s is not None]
        if not (located or needed) or self.decided.on((one.id for one in located + needed), "hide"):
            return []
        return current + needed


def assign_ids(groups: Sequence[Sequence[Claim]], taken: Collection[int]) -> list[int | None]:
    """Each group gets an id that its claims had, if it has more right to it than another. None asks for a new one."""
    bids = []
    for number, members in enumerate(groups):
        homes = Counter(one.home_id for one in members if one.home_id and one.home_id not in taken)
        for home, count in homes.items():
            own = [one for one in members if one.home_id == home]
            bids.append((home, not any(one.counts for one in own), -count, min(one.id for one in own), number))
    ids: list[int | None] = [None] * len(groups)
    given = set()
    for home, *_, number in sorted(bids):
        if ids[number] is None and home not in given:
            ids[number] = home
            given.add(home)
    return ids


def _apply(connection: Connection, reach: _Reach, priority: Sequence[str]) -> EventChanges:
    in_scope = [reach.claims[key] for key in reach.scope]
    before = {one.owner_id: one.id for one in sorted(in_scope, key=lambda one: (one.counts, -one.id)) if one.owner_id}
    event_rows.anchor_runs(connection, before)
    groups = [(members, speakers) for members in reach.groups() if (speakers := reach.speakers(members))]
    taken = event_rows.existing_events(connection, {one.home_id for one in in_scope} - before.keys())
    ids = assign_ids([members for members, _ in groups], taken)
    derived = [_derive(reach, key, *group, priority) for key, group in zip(ids, groups, strict=True)]
    _add_regions(derived)
    differing = event_rows.write_events(connection, derived, before)

    owner = {one.id: event.id for event, (members, _) in zip(derived, groups, strict=True) for one in members}
    was_in = {one.id: one.owner_id for one in in_scope}
    had_a_home = {one.id for one in in_scope if one.home_id}
    moved = claims.set_owners(connection, ((one, owner.get(one.id)) for one in in_scope))
    now = {event.id for event in derived if event.id}
    result = EventChanges(now - before.keys(), differing & before.keys(), before.keys() - now)
    event_rows.follow_claims(connection, (one.id for one in moved))
    regrouped = {key for one in moved for key in (one.owner_id, was_in[one.id]) if key}
    settle_intensities(connection, regrouped & now)

    concerned = {one.id for one in moved} | {key for key, event_id in owner.items() if event_id in differing}
    claims.unsettle(connection, _records_concerned(connection, reach, concerned, (result.changed | result.gone)))
    claims.unsettle(connection, _linked_by_hand(connection, had_a_home.intersection(one.id for one in moved)))
    event_rows.delete_events(connection, result.gone)
    refresh_distances(connection, events=result.changed)
    return result


def _records_concerned(connection: Connection, reach: _Reach, claim_ids: set[int], event_ids: set[int]) -> set[int]:
    found = claims.claims_with(connection, [*claims.OF_STATIONS, "link"], "event_claim_id", claim_ids)
    times = [origin.time for key in claim_ids for origin in reach.events[key].origins]
    spans = [
        (one.start_s - _BEFORE_S, max(one.end_s, one.start_s + DAY_S * (one.start_s % DAY_S == 0)) + _AFTER_S)
        for one in times
    ]
    return (
        found | claims.claims_between(connection, "waveform", spans) | records.claims_of_events(connection, event_ids)
    )


def _linked_by_hand(connection: Connection, event_claim_ids: Collection[int]) -> set[int]:
    """The claims of the recordings that a person has tied to these. They may have no earthquake now."""
    links = load_decisions(connection, "link") if event_claim_ids else []
    keys = (key for one in links if one.value["event"] in event_claim_ids for key in one.about)
    return claims.claims_with(connection, claims.OF_STATIONS, "key", keys)


def _derive(
    reach: _Reach, event_id: int | None, members: Sequence[Claim], speakers: Sequence[Claim], priority: Sequence[str]
) -> DerivedEvent:
    keys, decided = [one.id for one in members], reach.decided
    old = corrected({one.id: one.files for one in speakers}) if len(speakers) > 1 else set()
    statements = [
        Statement(
            reach.events[one.id],
            one.content["role"],
            one.digest,
            one.id in old,
            max((file.name for file in one.files), default=""),
            {} if decided.new_rules else one.content.get("preferred", {}),
        )
        for one in speakers
    ]
    pins: Mapping[str, object] = {one.value["part"]: one.value["is"] for one in decided.standing(keys, "pin")}

    def is_pinned(name: PartName, part: Part) -> bool:
        return bool(pins.get(name)) and pins[name] == to_json(part)

    choice, rows = choose(statements, priority, is_pinned), defaultdict[str, list[event_rows.Columns]](list)
    for name in PART_NAMES:
        # In the order of the sources, so that ids follow it.
        for part, n in sorted(choice.parts[name], key=lambda one: one[1]):
            pinned = is_pinned(name, part)
            preferred = part is choice.parts[name][0][0] and (name == "origin" or pinned or not part.rejected)
            rows[name].append(event_rows.part_row(part, preferred, pinned, speakers[n].file_id))
    said = {"name": next(iter(choice.names), None), "event_type": choice.event_type}
    for one in decided.standing(keys, "name"):
        said |= one.value
    others = [name for name in choice.names if name != said["name"]]
    return DerivedEvent(event_id, said["name"], others, said["event_type"], choice.region, rows)


def _add_regions(derived: Sequence[DerivedEvent]) -> None:
    """The nearest town is shown, and a source's own region finds the earthquake too."""
    origins = [(one, next(row for row in one.parts["origin"] if row["preferred"])) for one in derived]
    placed = [(one, (row["latitude"], row["longitude"])) for one, row in origins if row["latitude"] is not None]
    for (one, _), words in zip(placed, describe_places([place for _, place in placed]), strict=True):
        one.other_names = [*one.other_names, *filter(None, [one.region])]
        one.region = words
