"""Putting descriptions of one thing together, as people and then the evidence say."""

from collections.abc import Callable, Iterable, Sequence

# Lists of keys. Each list is one thing, and two lists are two things.
Tie = Sequence[Sequence[int]]


def group(
    keys: Iterable[int],
    ties: Iterable[Tie],
    pairs: Iterable[tuple[int, int]],
    conflict: Callable[[list[int], list[int]], bool] = lambda first, second: False,
) -> list[list[int]]:
    """An earlier tie outranks a later one, and any tie a pair. A pair joins its two groups unless they `conflict`.

    >>> group([1, 2, 3, 4], [[[1], [3]]], [(1, 2), (2, 3), (3, 4)])
    [[1, 2], [3, 4]]
    """
    groups = {key: [key] for key in keys}
    apart: dict[int, set[int]] = {}

    def join(one: int, other: int, free: bool) -> None:
        first, second = groups[one], groups[other]
        if first is second or any(not apart[key].isdisjoint(second) for key in first if key in apart):
            return
        if free and conflict(first, second):
            return
        first += second
        groups.update(dict.fromkeys(second, first))

    for tie in ties:
        sides = [present for side in tie if (present := [key for key in side if key in groups])]
        for side in sides:
            for key in side[1:]:
                join(side[0], key, False)
            if others := {key for other in sides if other is not side for key in other}:
                for key in side:
                    apart.setdefault(key, set()).update(others.difference(groups[key]))
    for one, other in pairs:
        join(one, other, True)
    return sorted(sorted(members) for key, members in groups.items() if key == members[0])
