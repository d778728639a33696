"""Files that were tied by a date to the only earthquake of that day, when the catalogue had no other."""

from collections.abc import Collection, Iterator

from smdb.store import Connection, claims, events

_RIVAL_WITHIN = 0.5  # of magnitude


def outdated_references(connection: Connection, among: Collection[int] | None = None) -> Iterator[tuple[str, str]]:
    """Each file's path, and a warning, where another earthquake of about that size or more now fits its date too.

    With `among`, only these earthquakes count as others.
    """

    def size(event_id: int) -> float:
        return events.event_row(connection, event_id)["magnitude"] or 0.0

    said = claims.load_claims(connection, claims.all_claims(connection, "reference")).values()
    owners = claims.owners(connection, (one.event_claim_id or 0 for one in said))
    for one in said:
        if not (one.files and (own := owners[one.event_claim_id or 0])):
            continue
        words = one.content["words"]
        others = [key for key in events.events_called(connection, words) if key != own]
        rival = max((key for key in others if among is None or key in among), key=size, default=None)
        if rival and size(rival) >= size(own) - _RIVAL_WITHIN:
            tied, other = (events.describe_event(connection, key) for key in (own, rival))
            for file in one.files:
                yield (
                    file.path,
                    f"{file.path}: its date {words} tied it to {tied}, but {other} is of that day too; "
                    f"if it is of that one, `smdb file delete {file.id}` and ingest it again with --event",
                )
