"""People's decisions on the catalogue. They speak of claims, so they hold whatever is ingested before or after."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, select

from smdb.store.changes import present_change, remember_deleted
from smdb.store.prepared import Prepared, among
from smdb.store.rows import insert
from smdb.store.tables import decision

Kind = Literal[
    "tie",  # `value` lists the sides that are apart; those `about` are the claims that lead after a merge
    "hide",
    "pin",
    "name",
    "replace",  # the claim is replaced by a person's parts of it
    "link",
    "move",  # the recordings belong to the station of this claim
    "mend",
    "new rules",
]


@dataclass(frozen=True)
class Decision:
    id: int
    kind: Kind
    about: list[Any]
    value: Any


_OF_KINDS = Prepared(
    select(*decision.c["id", "kind", "about", "value"]).where(among(decision.c.kind)).order_by(decision.c.id)
)


def decide(connection: Connection, kind: Kind, about: Iterable[Any], value: Any = None) -> None:
    change = present_change(connection)
    assert change
    insert(connection, decision, change_id=change.id, kind=kind, about=sorted(about), value=value)


def load_decisions(connection: Connection, *kinds: Kind) -> list[Decision]:
    """The oldest first."""
    return [Decision(*row) for row in _OF_KINDS.among(connection, kinds)]


def revoke(connection: Connection, change_id: int) -> list[Decision]:
    gone = decision.delete().filter_by(change_id=change_id).returning(*decision.c["id", "kind", "about", "value"])
    return [Decision(*row) for row in connection.execute(gone)]


def forget(connection: Connection, decision_ids: Sequence[int]) -> None:
    remember_deleted(connection, decision, decision.c.id.in_(decision_ids))
    connection.execute(decision.delete().where(decision.c.id.in_(decision_ids)))


class Decided:
    """The decisions on earthquakes and stations, found by the claims that they speak of."""

    def __init__(self, connection: Connection) -> None:
        found = load_decisions(connection, "tie", "hide", "pin", "name", "replace", "new rules")
        self.new_rules = any(one.kind == "new rules" for one in found)
        self._by_claim: dict[int, list[Decision]] = {}
        for one in found:
            for key in {key for side in one.value for key in side} if one.kind == "tie" else one.about:
                self._by_claim.setdefault(key, []).append(one)

    def on(self, claim_ids: Iterable[int], kind: Kind) -> list[Decision]:
        """The oldest first."""
        if not self._by_claim:
            return []
        found = {one.id: one for key in claim_ids for one in self._by_claim.get(key, ()) if one.kind == kind}
        return [found[key] for key in sorted(found)]

    def ties(self, claim_ids: Iterable[int]) -> list[list[list[int]]]:
        """The newest first."""
        return [one.value for one in reversed(self.on(claim_ids, "tie"))]

    def last_merge(self, claim_ids: Collection[int]) -> Decision | None:
        """It counts only while it has not been split again."""
        merges = (one for one in reversed(self.on(claim_ids, "tie")) if one.about)
        return next((one for one in merges if set(one.value[0]) <= set(claim_ids)), None)

    def standing(self, claim_ids: Collection[int], kind: Kind) -> list[Decision]:
        """What was decided of something before it was merged into another does not hold for that other."""
        found = self.on(claim_ids, kind)
        if not found or not (merge := self.last_merge(claim_ids)):
            return found
        return [one for one in found if one.id > merge.id or not set(merge.about).isdisjoint(one.about)]
