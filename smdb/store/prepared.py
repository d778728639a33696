"""Statements that are built and compiled once, and run on the driver's own cursor.

Ingestion and processing run the same few dozen statements for every file and record. Building each anew, and
wrapping its result, took ten times as long as the database did.
"""

import json
from collections import namedtuple
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any

from sqlalchemy import JSON, Boolean, ColumnElement, Connection, Dialect, LargeBinary, bindparam
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

_PLAIN = int, str
Values = Mapping[str, Any]
Processors = list[tuple[int, Callable[[Any], Any]]]


class _Among(FunctionElement[bool]):
    type, inherit_cache, _is_implicitly_boolean = Boolean(), True, True


@compiles(_Among, "sqlite")
def _among_in_sqlite(element: _Among, compiler: Any, **options: Any) -> str:
    return "{} IN (SELECT value FROM json_each({}))".format(
        *(compiler.process(one, **options) for one in element.clauses)
    )


@compiles(_Among, "postgresql")
def _among_in_postgresql(element: _Among, compiler: Any, **options: Any) -> str:
    return "{} = ANY({})".format(*(compiler.process(one, **options) for one in element.clauses))


def among(column: Any, name: str = "among") -> ColumnElement[bool]:
    """The column has one of the values that `Prepared.among` is given, or of those of another `as_parameter`."""
    return _Among(column, bindparam(name)).as_comparison(1, 2)


def as_parameter(connection: Connection, keys: list[Any]) -> str | list[Any]:
    """They may be any number."""
    return json.dumps(keys) if connection.dialect.name == "sqlite" else keys


class _Compiled:
    def __init__(self, statement: Any, dialect: Dialect, keys: Sequence[str] | None) -> None:
        compiled = statement.compile(dialect=dialect, column_keys=keys)
        self.sql, self.by_position = str(compiled), dialect.positional
        binds = {name: bind for bind, name in compiled.bind_names.items()}
        self.names = list(compiled.positiontup if self.by_position else binds)
        self.fixed = {name: bind.value for name, bind in binds.items() if not bind.required}
        self.pick = itemgetter(*self.names) if len(self.names) > 1 else lambda row: [row[name] for name in self.names]
        kinds = [binds[name].type.dialect_impl(dialect) for name in self.names]
        self.is_plain = not self.fixed and not any(isinstance(kind, JSON) for kind in kinds)
        self.inward: Processors = [(n, one) for n, kind in enumerate(kinds) if (one := kind.bind_processor(dialect))]
        self.columns = [column.type.dialect_impl(dialect) for column in statement.exported_columns]
        self.dialect, self.row = dialect, None
        # As text, PostgreSQL sends each byte of a blob as two digits.
        has_blob = any(isinstance(column.type, LargeBinary) for column in statement.exported_columns)
        self.fetching = {"binary": True} if has_blob and dialect.name == "postgresql" else {}
        self.outward: Processors = []
        self.column_types: list[int] = []

    def in_order(self, values: Values) -> list[Any]:
        row = list(self.pick({**self.fixed, **values} if self.fixed else values))
        for place, convert in self.inward:
            row[place] = convert(row[place])
        return row

    def parameters(self, values: Values) -> Any:
        row = self.in_order(values)
        return row if self.by_position else dict(zip(self.names, row, strict=True))

    def fetched(self, cursor: Any) -> list[Any]:
        if self.row is None:
            self.row = namedtuple("Row", [one[0] for one in cursor.description], rename=True)  # type: ignore[misc,assignment]
            kinds = enumerate(zip(self.columns, cursor.description, strict=False))
            self.outward = [
                (n, one) for n, (kind, told) in kinds if (one := kind.result_processor(self.dialect, told[1]))
            ]
        rows, make = cursor.fetchall(), tuple.__new__
        if self.outward:
            rows = list(map(list, rows))
            for place, convert in self.outward:
                for row in rows:
                    row[place] = convert(row[place])
        return [make(self.row, row) for row in rows]  # type: ignore[arg-type]


class Prepared:
    """Give its values as `bindparam`. `keys` are the columns that an INSERT or UPDATE sets from its rows."""

    def __init__(self, statement: Any, keys: Sequence[str] | None = None) -> None:
        self._statement, self._keys = statement, keys
        self._compiled: dict[str, _Compiled] = {}

    def _for(self, connection: Connection) -> _Compiled:
        if (compiled := self._compiled.get(name := connection.dialect.name)) is None:
            compiled = self._compiled[name] = _Compiled(self._statement, connection.dialect, self._keys)
        return compiled

    def _run(self, connection: Connection, work: Callable[[Any, _Compiled], Any]) -> Any:
        compiled, cursor = self._for(connection), connection.connection.driver_connection.cursor()  # type: ignore[union-attr]
        for listener in connection.dispatch.before_cursor_execute:
            listener(connection, cursor, compiled.sql, (), None, False)
        try:
            return work(cursor, compiled)
        except connection.dialect.loaded_dbapi.Error as error:
            raise DBAPIError(compiled.sql, None, error) from error

    def rows(self, connection: Connection, **values: Any) -> list[Any]:
        """As named tuples; none if the statement gives none."""

        def work(cursor: Any, compiled: _Compiled) -> list[Any]:
            cursor.execute(compiled.sql, compiled.parameters(values), **compiled.fetching)
            return compiled.fetched(cursor) if cursor.description else []

        return self._run(connection, work)

    def among(self, connection: Connection, keys: Iterable[Any], **values: Any) -> list[Any]:
        """The rows of a statement that has an `among` condition."""
        if not (listed := [key if type(key) in _PLAIN else _plain(key) for key in keys if key is not None]):
            return []
        return self.rows(connection, among=as_parameter(connection, listed), **values)

    def scalar(self, connection: Connection, **values: Any) -> Any:
        return next((row[0] for row in self.rows(connection, **values)), None)

    def for_each(self, connection: Connection, rows: Iterable[Values], exact_types: bool = False) -> None:
        def work(cursor: Any, compiled: _Compiled) -> None:
            as_they_are = exact_types and compiled.is_plain and compiled.by_position
            cursor.executemany(compiled.sql, map(compiled.pick if as_they_are else compiled.parameters, rows))

        self._run(connection, work)

    def new_ids(self, connection: Connection, rows: Sequence[Values]) -> list[int]:
        """Of an INSERT, in the order of the rows. On PostgreSQL it must return the id."""

        def work(cursor: Any, compiled: _Compiled) -> list[int]:
            if compiled.by_position:
                return [cursor.execute(compiled.sql, compiled.parameters(row)).lastrowid for row in rows]
            cursor.executemany(compiled.sql, map(compiled.parameters, rows), returning=True)
            return [(cursor.fetchone()[0], cursor.nextset())[0] for _ in rows]

        return self._run(connection, work)

    def copy(self, connection: Connection, table: str, rows: Iterable[Values], binary: bool = False) -> None:
        """On PostgreSQL, the rows of an INSERT by COPY, which takes a fifth of the time.

        `binary` is faster again, but converts nothing: each value must have its column's type.
        """

        def work(cursor: Any, compiled: _Compiled) -> None:
            names = ", ".join(f'"{name}"' for name in compiled.names)
            if binary and not compiled.column_types:
                described = cursor.execute(f'SELECT {names} FROM "{table}" LIMIT 0').description
                compiled.column_types = [column.type_code for column in described]
            with cursor.copy(f'COPY "{table}" ({names}) FROM STDIN{" BINARY" * binary}') as stream:
                if binary:
                    stream.set_types(compiled.column_types)
                for row in map(compiled.pick if binary and compiled.is_plain else compiled.in_order, rows):
                    stream.write_row(row)

        self._run(connection, work)


def _plain(key: Any) -> Any:
    return key.item() if hasattr(key, "item") else key


def as_dicts(rows: Sequence[Any]) -> list[Any]:
    names = rows[0]._fields if rows else ()
    return [dict(zip(names, row, strict=True)) for row in rows]
