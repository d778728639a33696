"""Claims of earthquakes that wait, within one transaction, to be derived together."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from smdb.store import Connection
from smdb.workflows.catalogue.derive_events import CLAIMS_AT_A_TIME, EventChanges, derive_events


class PendingEvents:
    """`derive` must come before any earthquake is looked up, and before the transaction ends."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._claim_ids: list[int] = []
        self.changes: list[EventChanges] = []

    def add(self, claim_ids: Iterable[int]) -> None:
        self._claim_ids += claim_ids

    def derive(self) -> None:
        if self._claim_ids:
            self.changes.append(derive_events(self._connection, self._claim_ids))
            self._claim_ids = []

    def derive_if_many(self) -> None:
        """Then a catalogue that is too large for the memory costs only itself."""
        if len(self._claim_ids) > CLAIMS_AT_A_TIME:
            self.derive()

    @contextmanager
    def or_as_before(self) -> Iterator[None]:
        """To go with a savepoint: what it undoes waits again."""
        before = self._claim_ids.copy(), self.changes.copy()
        try:
            yield
        except BaseException:
            self._claim_ids, self.changes = before
            raise
