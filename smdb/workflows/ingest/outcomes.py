"""What became of the files of an ingestion."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from smdb.core.text import counted

Status = Literal["added", "known", "skipped", "refused"]


@dataclass(frozen=True)
class Outcome:
    """What became of one file. `messages` are whole lines that start with its path.

    `refusals` are those among them that refuse the file, or single rows of it.
    """

    path: str
    status: Status
    messages: tuple[str, ...] = ()
    added: Counter[str] = field(default_factory=Counter)
    file_id: int | None = None
    refusals: tuple[str, ...] = ()


Listener = Callable[[Outcome, int], None]


@dataclass
class IngestReport:
    """`outcomes` leaves out the files of which there is nothing to say."""

    files: Counter[str] = field(default_factory=Counter)
    added: Counter[str] = field(default_factory=Counter)
    outcomes: list[Outcome] = field(default_factory=list)

    def extend(self, other: "IngestReport") -> None:
        self.files.update(other.files)
        self.added.update(other.added)
        self.outcomes += other.outcomes

    @property
    def ok(self) -> bool:
        return not self.refused

    @property
    def refused(self) -> list[str]:
        return [line for outcome in self.outcomes for line in outcome.refusals]

    def __str__(self) -> str:
        states = {"added": "read", "known": "already in", "skipped": "skipped", "refused": "refused"}
        tally = ", ".join(f"{self.files[status]} {word}" for status, word in states.items() if self.files[status])
        news = ", ".join(counted(number, noun) for noun, number in self.added.items())
        if rows := sum(len(one.refusals) for one in self.outcomes if one.status != "refused"):
            tally += f"; {counted(rows, 'row')} refused"
        return f"{counted(self.files.total(), 'file')}{tally and ': '}{tally}. New: {news or 'nothing'}."
