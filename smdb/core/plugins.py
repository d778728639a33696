"""What other packages add through entry points: formats, ground-motion models and measures."""

import logging
import multiprocessing
from collections.abc import Collection
from importlib.metadata import entry_points
from typing import Any, Protocol, TypeVar


class _Named(Protocol):
    @property
    def name(self) -> str: ...


T = TypeVar("T", bound=_Named)


def load_plugins(group: str, kind: type[T], taken: Collection[str] = ()) -> list[T]:
    """The objects of an entry-point group, in the order of the entries' names. An entry gives one object, or a list.

    An entry that fails, or that gives a name which is `taken`, is left out whole and gets one line.
    """
    found: list[T] = []
    for entry in sorted(entry_points(group=group), key=lambda one: (one.name, one.value)):
        try:
            found += _checked(entry.load(), kind, [*taken, *(one.name for one in found)])
        except (Exception, SystemExit) as error:  # another package's fault must not stop smdb
            report_plugin(f"{entry.name} ({group})", f"is left out: {describe_failure(error)}")
    return found


def _checked(loaded: object, kind: type[T], taken: list[str]) -> list[T]:
    objects: list[Any] = list(loaded) if isinstance(loaded, list | tuple) else [loaded]
    names = {name.casefold() for name in taken}
    for one in objects:
        if not isinstance(one, kind):
            raise TypeError(f"it must give a {kind.__name__} or a list of them, not a {type(one).__name__}")
        if one.name.casefold() in names:
            raise ValueError(f"the name {one.name} is already in use")
        names.add(one.name.casefold())
    return objects


def describe_failure(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def report_plugin(name: str, what: str, *, in_workers: bool = False) -> None:
    """One line, which Python's logging sends to stderr. Workers keep silent on what their parent has met."""
    if in_workers or multiprocessing.parent_process() is None:
        logging.getLogger("smdb").warning("The plug-in %s %s", name, what)
