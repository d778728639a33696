"""What a change by a person reports."""

from dataclasses import dataclass, field


@dataclass(repr=False)
class Changed:
    """`message` says what was done and `notes` what else follows. `id` is of what was changed or made."""

    message: str
    notes: list[str] = field(default_factory=list)
    id: int | None = None

    def __str__(self) -> str:
        return "\n".join([self.message, *self.notes])

    __repr__ = __str__
