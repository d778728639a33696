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
    op.add_column("product", sa.Column("windows", sa.JSON()))
    op.add_column("product", sa.Column("processing_version", sa.Integer()))
    op.add_column("product", sa.Column("permanent_h1_cm", sa.Double()))
    op.add_column("product", sa.Column("permanent_h2_cm", sa.Double()))
    op.add_column("product", sa.Column("permanent_v_cm", sa.Double()))
    op.add_column("product_component", sa.Column("orientation", sa.Text()))
    op.add_column("product_component", sa.Column("azimuth", sa.Double()))
    op.add_column("product_component", sa.Column("npts", sa.Integer()))
    op.add_column("quality_flag", sa.Column("grade", sa.Text()))
    op.add_column("review", sa.Column("p_s", sa.Double()))
    op.add_column("review", sa.Column("window_start_s", sa.Double()))
    op.add_column("review", sa.Column("window_end_s", sa.Double()))
