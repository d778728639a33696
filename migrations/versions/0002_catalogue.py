"""What each source says, and people's decisions, apart from the catalogue that follows from them."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001a"


def upgrade() -> None:
    op.add_column("event", sa.Column("event_type", sa.Text()))
    op.add_column("event", sa.Column("region", sa.Text()))
    op.add_column("record", sa.Column("licence", sa.Text()))
    op.add_column("record", sa.Column("citation", sa.Text()))
    op.add_column("record", sa.Column("creator", sa.Text()))
    op.add_column("mechanism", sa.Column("segments", sa.JSON()))
    op.add_column("origin", sa.Column("rejected", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("magnitude", sa.Column("rejected", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("mechanism", sa.Column("rejected", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("event", sa.Column("region_key", sa.Text()))
    op.add_column("station", sa.Column("site_id", sa.Integer()))
