"""Waveforms that a later version of their file holds anew."""

from collections.abc import Sequence

from smdb.store import Connection, claims, files
from smdb.store.claims import Claim


def _renews(new: Claim, old: Claim) -> bool:
    """A file that is written again and again with the latest hour of data corrects nothing."""
    if new.content["samples"] == old.content["samples"]:
        return True
    mine, theirs = (one.content["component"] for one in (new, old))
    if mine["orientation"] != theirs["orientation"]:
        return False
    if new.key == old.key:
        return True
    if new.station_claim_id != old.station_claim_id or "start_s" not in mine or "start_s" not in theirs:
        return False
    assert new.start_s is not None and new.end_s is not None and old.start_s is not None and old.end_s is not None
    one_sensor = all(
        new.content["record"].get(name) == old.content["record"].get(name) for name in ("location", "instrument")
    )
    shared = min(new.end_s, old.end_s) - max(new.start_s, old.start_s)
    return one_sensor and shared > 0.9 * min(old.end_s - old.start_s, new.end_s - new.start_s)


def mark_versions(connection: Connection, path: str, *, only_newest: bool = False) -> set[int]:
    """Returns the claims of the older versions that a later one may bear on."""
    if not (versions := files.versions_at(connection, path)) or (only_newest and len(versions) == 1):
        return set()
    touched: set[int] = set()
    later: list[Claim] = []
    for file_id in reversed(versions):
        by_kind = claims.kinds_of(connection, claims.cited_by(connection, file_id))
        waveforms = list(claims.load_claims(connection, by_kind["waveform"]).values())
        before = claims.replaced_in(connection, file_id)
        replaced = _replaced(waveforms, later) | (before if only_newest and later else set())
        # A header goes with the last of its waveforms.
        if waveforms and replaced >= {one.id for one in waveforms}:
            replaced |= {key for own in by_kind.values() for key in own}
        if replaced != before:
            claims.set_replaced(connection, file_id, replaced)
        touched |= replaced ^ before
        if not only_newest or file_id == versions[-1]:
            later += waveforms
    return touched


def _replaced(waveforms: Sequence[Claim], later: Sequence[Claim]) -> set[int]:
    return {old.id for old in waveforms if any(_renews(new, old) for new in later)}
