"""Grades and windows of processed records."""

import sqlalchemy as sa
from alembic import op

revision = "0001a"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("product", sa.Column("grade", sa.Text()))
    op.add_column("product", sa.Column("p_time", sa.Text()))
    op.add_column("product", sa.Column("window_start", sa.Text()))
    op.add_column("product", sa.Column("window_end", sa.Text()))
    op.add_column("product_component", sa.Column("orientation", sa.Text()))
    op.add_column("product_component", sa.Column("azimuth", sa.Double()))
