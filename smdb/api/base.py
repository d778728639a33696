"""What every part of the database's interface rests on."""

import os
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from smdb.store import Store
from smdb.store.query import run_query

if TYPE_CHECKING:
    pass

PathLike = str | os.PathLike[str]


class Base:
    def __init__(self, store: Store) -> None:
        self.store = store

    def __repr__(self) -> str:
        return f"smdb.open({self.store.name!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.store.close()

    def sql(self, query: str, **parameters: Any) -> pd.DataFrame:
        """A read-only query, with parameters written `:name`."""
        values = {name: value.item() if hasattr(value, "item") else value for name, value in parameters.items()}
        with run_query(self.store, query, values) as (columns, rows):
            return pd.DataFrame([tuple(row) for row in rows], columns=columns)
