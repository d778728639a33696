"""How far a new run has moved the values that were stored before."""

from dataclasses import dataclass, field

from smdb.core.text import counted
from smdb.store.products import Values

NOTABLE = 0.05
_LISTED = 5


@dataclass(frozen=True)
class Move:
    record_id: int
    record: str
    value: str
    before: float
    after: float

    @property
    def factor(self) -> float:
        return max(self.before, self.after) / min(self.before, self.after)

    def __str__(self) -> str:
        change = f"{self.after / self.before - 1:+.0%}"
        return f"{self.record}: {self.value} from {self.before:.4g} to {self.after:.4g} ({change})"


@dataclass
class Moves:
    """Of the values that were in their usable range: how many were `compared`, `moved` over 5%, or are now `masked`.

    `largest` has the greatest move of each record that has one.
    """

    compared: int = 0
    moved: int = 0
    masked: int = 0
    largest: list[Move] = field(default_factory=list)

    def add(self, record_id: int, record: str, before: Values, after: Values) -> None:
        both = [key for key in before if key in after]
        self.compared += len(both)
        self.masked += len(before) - len(both)
        moved = [key for key in both if abs(after[key] - before[key]) > NOTABLE * abs(before[key])]
        self.moved += len(moved)
        moves = [Move(record_id, record, " on ".join(key), before[key], after[key]) for key in moved]
        if moves := [move for move in moves if move.before > 0 and move.after > 0]:
            self.largest.append(max(moves, key=lambda move: move.factor))

    def lines(self) -> list[str]:
        if not (self.compared or self.masked):
            return []
        text = f"Of {counted(self.compared, 'earlier value')}, {self.moved:,} moved by more than {NOTABLE:.0%}"
        text += f"; {self.masked:,} more are no longer usable" * bool(self.masked)
        most = sorted(self.largest, key=lambda move: -move.factor)[:_LISTED]
        return [text + (". Those that moved most:" if most else "."), *(f"  {move}" for move in most)]
