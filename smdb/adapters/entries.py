"""Files of many entries, such as rows, events or channels: one that cannot be read costs only itself."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from smdb.adapters.fields import NeedsOptionError
from smdb.adapters.source import Source
from smdb.core.errors import InputError

Entry = TypeVar("Entry")
Result = TypeVar("Result")
_MOST_NAMED = 10


def read_each(source: Source, entries: Iterable[Entry], read: Callable[[Entry], Result]) -> list[Result]:
    """An entry that cannot be read is refused by itself. If none can, or an option is needed, the file is refused."""
    results, errors = [], []
    for entry in entries:
        try:
            results.append(read(entry))
        except InputError as error:
            errors.append(error)
    unsettled = [error for error in errors if isinstance(error, NeedsOptionError)]
    if unsettled:
        raise all_at_once([unsettled[0], *(error for error in errors if not isinstance(error, NeedsOptionError))])
    if errors and not results:
        raise all_at_once(errors)
    source.refuse(*errors)
    return results


def all_at_once(errors: Sequence[InputError]) -> InputError:
    """The first error, naming the others that have another cause.

    >>> print(all_at_once([InputError("no date", 2), InputError("no date", 3), InputError("no place", 4)]))
    line 2: no date. Also line 4: no place
    """
    by_cause: dict[str, InputError] = {}
    for error in errors:
        by_cause.setdefault(error.cause, error)
    first, *others = by_cause.values()
    more = f". And {len(others) - _MOST_NAMED} more" if len(others) > _MOST_NAMED else ""
    also = "".join(f". Also {error}" for error in others[:_MOST_NAMED])
    return type(first)(first.cause + also + more, first.line)
