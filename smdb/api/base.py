"""What every part of the database's interface rests on."""

import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

import pandas as pd

from smdb.api.arguments import checking, converted
from smdb.store import Connection, Store
from smdb.store.engine import is_missing_file
from smdb.store.query import run_query

PathLike = str | os.PathLike[str]
Progress = Callable[[int, int], None]


def unheard(done: int, total: int) -> None:
    """The default of `on_progress`."""


class Base:
    def __init_subclass__(cls) -> None:
        for name, method in list(vars(cls).items()):
            if inspect.isfunction(method) and not name.startswith("_"):
                setattr(cls, name, checking(method))

    def __init__(self, store: Store | PathLike | None = None) -> None:
        self._store: Store | None = store if isinstance(store, Store) else None
        self._location: PathLike | None = None if self._store else converted("the location", store, PathLike | None)

    def __repr__(self) -> str:
        return f"smdb.open({self._store.name!r})" if self._store else "smdb.Database()"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def store(self) -> Store:
        """The tables and transactions, for smdb's own functions."""
        return self._opened()

    def close(self) -> None:
        """Close the connections. A `with` block does this at its end."""
        if self._store:
            self._store.close()

    def sql(self, query: str, **parameters: Any) -> pd.DataFrame:
        """A read-only query, with parameters written `:name`."""
        values = {name: value.item() if hasattr(value, "item") else value for name, value in parameters.items()}
        with run_query(self.store, converted("query", query, str), values) as (columns, rows):
            return pd.DataFrame([tuple(row) for row in rows], columns=columns)

    def _opened(self, create: bool = False) -> Store:
        self._store = self._store or Store(self._location, create=create)
        return self._store

    @property
    def _is_missing(self) -> bool:
        return self._store is None and is_missing_file(self._location)

    def _store_if_any(self) -> Store | None:
        return None if self._is_missing else self.store

    def _store_for_run(self, reads: bool) -> Store | None:
        """A run is stored if there is a database, or if one was named. Only a run that `reads` none may make it."""
        return None if self._is_missing and not self._location else self._opened(create=not reads)

    @contextmanager
    def _reading_if_any(self) -> Iterator[Connection | None]:
        if store := self._store_if_any():
            with store.read() as connection:
                yield connection
        else:
            yield None
