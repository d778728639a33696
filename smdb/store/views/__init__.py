"""The views for researchers, in SQL that SQLite and PostgreSQL both take. Every upgrade makes them anew."""

from sqlalchemy import Connection

from smdb.store.views import catalogue, macroseismic, models, values

VIEWS = catalogue.VIEWS | values.VIEWS | macroseismic.VIEWS | models.VIEWS


def drop_views(connection: Connection) -> None:
    for name in reversed(VIEWS):
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")


def create_views(connection: Connection) -> None:
    for name, query in VIEWS.items():
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {query.strip()}")
