"""Deriving stations and their epochs from what the sources say and people decided."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from smdb.core.grouping import group
from smdb.core.station import Site, Station
from smdb.site import station_identity as identity
from smdb.site.station_identity import Epoch, Statement
from smdb.store import Connection, claims, stations
from smdb.store.claim_content import station_from, to_json
from smdb.store.claims import Claim
from smdb.store.decisions import Decided, load_decisions
from smdb.store.files import corrected
from smdb.store.station_writing import WantedStation, write_stations
from smdb.workflows.catalogue.derive_events import assign_ids

_SAME_SPOT_KM, _WORTH_A_NOTE_KM = 0.01, 0.1


def station_claim(station: Station, role: str, anchor: Claim | None = None, change_id: int | None = None) -> Claim:
    """With an `anchor` it belongs to that claim's station, whatever its code and place."""
    content = {"station": to_json(station), "role": "epoch" if station.start_s is not None else role}
    content |= {"change": change_id} if change_id else {}
    key = identity.code_key(station.code)
    return Claim("station", content, key, station_claim_id=anchor.id if anchor else None, change_id=change_id)


@dataclass
class DerivedStation:
    id: int
    epochs: list[Epoch]
    statements: dict[int, Statement]

    def columns_of_record(self, claim_id: int | None, time_s: float | None) -> dict[str, float | None]:
        """A record keeps the place that its own source gives, unless that was corrected or a person has said
        another."""
        own = self.statements.get(claim_id or 0)
        number = identity.epoch_number(self.epochs, own, time_s)
        overruled = any(one.role == "person" and one.placed and not one.lesser for one in self.statements.values())
        place = own.station if own and own.placed and not (own.lesser or overruled) else self.epochs[number].station
        if (identity.apart_km(place, self.epochs[0].station) or 0) <= _SAME_SPOT_KM:
            place = Station("")
        return {"epoch": number or None, "latitude": place.latitude, "longitude": place.longitude}


@dataclass
class Stations:
    """The stations that have been derived so far. `notes` are by claim, with the files that they concern."""

    connection: Connection
    derived: dict[int, DerivedStation] = field(default_factory=dict)
    owner: dict[int, int | None] = field(default_factory=dict)
    new: set[int] = field(default_factory=set)
    changed: set[int] = field(default_factory=set)
    gone: set[int] = field(default_factory=set)
    notes: dict[int, tuple[list[int], list[str]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._decided = Decided(self.connection)
        self._moves = {key: one.value for one in load_decisions(self.connection, "move") for key in one.about}

    def claim_of(self, recording: Claim) -> int:
        """The claim of the station that a recording belongs to."""
        return self._moves.get(recording.key) or recording.station_claim_id or 0

    def derive(self, claim_ids: Iterable[int]) -> set[int]:
        """Returns the claims of recordings that have to be looked at again."""
        if not (scope := self._scope(set(claim_ids) - self.owner.keys())):
            return set()
        seen = claims.recorded_spans(self.connection, scope, self._moves)
        said = {key: self._statement(one, seen.get(key)) for key, one in scope.items() if one.counts}
        groups = [[scope[key] for key in members] for members in self._groups(scope, said)]
        groups = [own for own in groups if self._stands(own)]
        before = stations.station_rows(self.connection, {one.owner_id for one in scope.values() if one.owner_id})
        taken = stations.existing_stations(self.connection, {one.home_id for one in scope.values()} - before.keys())
        speakers = [self._speakers(members, said) for members in groups]
        wanted = [_wanted(*one) for one in zip(assign_ids(groups, taken), groups, speakers, strict=True)]
        differing, owner = write_stations(self.connection, wanted, before), dict[int, int]()
        for written, members, own in zip(wanted, groups, speakers, strict=True):
            assert written.id
            owner |= dict.fromkeys((one.id for one in members), written.id)
            self.derived[written.id] = DerivedStation(written.id, written.epochs, {one.key: one for one in own})
            for one in own:
                tables = [file.id for file in scope[one.key].files if file.kind == "stations"]
                self.notes[one.key] = tables, _disagreements(one, written.epochs)
        moved = claims.set_owners(self.connection, ((one, owner.get(key)) for key, one in scope.items()))
        self.owner |= {key: owner.get(key) for key in scope}
        self.new |= set(owner.values()) - before.keys()
        self.changed |= differing & before.keys()
        self.gone |= before.keys() - set(owner.values())
        self._note_namesakes(scope, said)
        concerned = {one.id for one in moved} | {key for key, one in said.items() if one.lesser}
        concerned |= {key for key, station_id in owner.items() if station_id in differing}
        moved_here = [key for key, claim_id in self._moves.items() if claim_id in concerned]
        return claims.claims_with(
            self.connection, claims.OF_STATIONS, "station_claim_id", concerned
        ) | claims.claims_with(self.connection, claims.OF_STATIONS, "key", moved_here)

    def _scope(self, frontier: set[int]) -> dict[int, Claim]:
        scope: dict[int, Claim] = {}
        while frontier:
            own = claims.load_claims(self.connection, frontier)
            scope |= own
            found = claims.claims_with(self.connection, ["station"], "key", (one.key for one in own.values()))
            found |= claims.claims_of(self.connection, "station", (one.owner_id for one in own.values()))
            found |= {
                key for one in own.values() for key in (one.station_claim_id, *one.content.get("with", ())) if key
            }
            found |= claims.claims_with(self.connection, ["station"], "station_claim_id", own)
            found |= {key for tie in self._decided.ties(own) for side in tie for key in side}
            frontier = found - scope.keys()
        return scope

    def _statement(self, claim: Claim, seen: identity.Span | None) -> Statement:
        station, role = station_from(claim.content["station"]), claim.content["role"]
        if station.start_s is not None:
            seen = station.start_s, math.inf if station.end_s is None else station.end_s
        inherited = bool(claim.content.get("preferred")) and not self._decided.new_rules
        turn = claim.content.get("change", 1) if role == "person" else 0
        seen = None if "was" in claim.content and not self._decided.new_rules else seen
        near = station_from(claim.content["near"]) if "near" in claim.content else None
        paths = frozenset(file.path for file in claim.files)
        return Statement(claim.id, station, role, claim.digest, seen, paths, False, inherited, turn, near)

    def _groups(self, scope: dict[int, Claim], said: dict[int, Statement]) -> list[list[int]]:
        by_code = defaultdict(list)
        for key, one in said.items():
            if scope[key].station_claim_id is None or scope[key].content.get("identifies"):
                by_code[scope[key].key].append(one)
        pairs = []
        for own in by_code.values():
            for key in self._corrected([scope[one.key] for one in own], said):
                said[key].lesser = True
            pairs += [(members[0], key) for members in identity.group_by_station(own) for key in members[1:]]
        ties = [
            *self._decided.ties(scope),
            *([[one.station_claim_id, key]] for key, one in scope.items() if one.station_claim_id),
        ]
        frozen = {} if self._decided.new_rules else {key: one for key, one in scope.items() if "was" in one.content}
        ties += [[one.content["with"]] for one in frozen.values() if "with" in one.content]

        def conflict(first: list[int], second: list[int]) -> bool:
            return all(any(key in frozen for key in side) for side in (first, second))

        return group(scope, ties, pairs, conflict)

    @staticmethod
    def _corrected(own: Sequence[Claim], said: dict[int, Statement]) -> set[int]:
        """A waveform only repeats its StationXML, so a new version of that corrects it.

        Networks do not correct each other.
        """
        by_network = defaultdict(dict)  # type: ignore[var-annotated]
        for one in own:
            described = [file for file in one.files if file.kind == "stations"] if said[one.id].role == "epoch" else []
            by_network[said[one.id].station.network][one.id] = described or one.files
        return {key for files_of in by_network.values() for key in corrected(files_of)}

    def _stands(self, members: Sequence[Claim]) -> bool:
        counting = [one for one in members if one.counts]
        return any(one.station_claim_id is None for one in counting) and not self._decided.on(
            (one.id for one in counting), "hide"
        )

    def _speakers(self, members: Sequence[Claim], said: dict[int, Statement]) -> list[Statement]:
        keys = [one.id for one in members]
        own = [said[key] for key in keys if key in said]
        if (merge := self._decided.last_merge(keys)) and any(one.key in merge.about for one in own):
            absorbed = set(merge.value[0]) - set(merge.about)
            return [replace(one, lesser=True) if one.key in absorbed else one for one in own]
        return own

    def _note_namesakes(self, scope: dict[int, Claim], said: dict[int, Statement]) -> None:
        by_code = defaultdict(set)
        for key in said:
            if station_id := self.owner[key]:
                by_code[scope[key].key].add(station_id)
        for key, one in said.items():
            if not (own_id := self.owner[key]) or not (others := by_code[scope[key].key] - {own_id}):
                continue
            own, lines = self.derived[own_id].epochs[0].station, list(self.notes[key][1])
            for other in (self.derived[other_id].epochs[0].station for other_id in sorted(others)):
                km = identity.apart_km(own, other)
                if own.latitude is None and not own.network:
                    lines.append(f"several stations have the code {own.code}; `smdb station merge` says which is meant")
                elif km and km > identity.SAME_PLACE_KM and one.placed and not (own.network and other.network):
                    lines.append(
                        f"another station {own.code} is stored {km:.0f} km away; "
                        "check the coordinates, and `smdb station merge` joins them"
                    )
            if lines != self.notes[key][1]:
                self.notes[key] = [file.id for file in scope[key].files], list(dict.fromkeys(lines))


def _wanted(station_id: int | None, members: Sequence[Claim], own: list[Statement]) -> WantedStation:
    file_of, sites = {one.id: one.file_id for one in members}, dict[Site, int | None]()
    epochs = identity.epochs(own)
    for one in identity.ranked_sites(own):
        sites.setdefault(one.station.site, file_of[one.key])
    return WantedStation(station_id, epochs, sites, min(filter(None, file_of.values()), default=None))


def _disagreements(one: Statement, epochs: Sequence[Epoch]) -> list[str]:
    """What a table of stations says in vain."""
    kept, station, notes = epochs[0].station, one.station, []
    if one.seen or one.lesser or one.role == "shipped":
        return []
    if (km := identity.apart_km(station, kept) or 0) > _WORTH_A_NOTE_KM:
        notes.append(f"{station.code} is stored {km:.1f} km from here; `smdb station edit` moves it")
    if station.site.vs30 and station.site.vs30 != kept.site.vs30:
        notes.append(f"{station.code} keeps its Vs30 of {kept.site.vs30 or 'none'}; `smdb station edit` changes it")
    return notes
