"""Running the migrations."""

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

from smdb.core.resources import shipped
from smdb.store.sealing import seal
from smdb.store.views import create_views, drop_views


def alembic_config(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(shipped("migrations")).replace("%", "%%"))
    return config


def upgrade(connection: Connection) -> None:
    """Bring an empty or older database to this version, inside the caller's transaction."""
    drop_views(connection)
    command.upgrade(alembic_config(connection), "head")
    seal(connection)
    create_views(connection)
