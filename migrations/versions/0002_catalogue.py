"""What each source says and what people decided, apart from the catalogue that follows from them; and grades."""

from pathlib import Path
from runpy import run_path

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_NEW_COLUMNS = {
    "change_log": {"why undone_at": sa.Text},
    "source_file": {"licence creator claims_digest": sa.Text, "turn": sa.Integer, "incomplete": sa.Boolean},
    "event": {"event_type region region_key checksum": sa.Text},
    "mechanism": {"segments": sa.JSON},
    "record": {"licence citation creator": sa.Text, "epoch": sa.Integer, "candidates": sa.JSON},
    "component": {"pieces": sa.JSON},
    "simulation_run": {"event_claim_id": sa.Integer},
    "product": {
        "grade p_time window_start window_end": sa.Text,
        "windows": sa.JSON,
        "processing_version": sa.Integer,
        "permanent_h1_cm permanent_h2_cm permanent_v_cm": sa.Double,
    },
    "product_component": {"orientation": sa.Text, "azimuth": sa.Double, "npts": sa.Integer},
    "quality_flag": {"grade": sa.Text},
    "review": {"p_s window_start_s window_end_s": sa.Double},
}


def _columns(kind: type, names: str, nullable: bool = True) -> list[sa.Column]:
    return [sa.Column(name, kind(), nullable=nullable) for name in names.split()]


def _table(name: str, key: str, *columns: sa.Column, owners: str = "", **options: bool) -> None:
    """Its rows go when a row of one of the `owners` is deleted."""
    references = [
        sa.ForeignKeyConstraint([f"{one}_id"], [f"{one}.id"], name=op.f(f"fk_{name}_{one}_id"), ondelete="CASCADE")
        for one in owners.split()
    ]
    op.create_table(
        name, *columns, *references, sa.PrimaryKeyConstraint(*key.split(), name=op.f(f"pk_{name}")), **options
    )


def _index(table: str, column: str) -> None:
    op.create_index(op.f(f"ix_{table}_{column}"), table, [column])


def _add_tables() -> None:
    _table(
        "claim",
        "id",
        *_columns(sa.Integer, "id", False),
        *_columns(sa.Text, "kind digest", False),
        *_columns(sa.JSON, "content", False),
        *_columns(sa.Text, "key"),
        *_columns(sa.Double, "start_s end_s"),
        *_columns(sa.Integer, "reach event_claim_id station_claim_id change_id owner_id home_id unsettled"),
        sa.UniqueConstraint("digest", name=op.f("uq_claim_digest")),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_claim_time", "claim", ["kind", "reach", "start_s"])
    for names in ("owner_id kind reach start_s", "key", "event_claim_id", "station_claim_id", "change_id", "unsettled"):
        given = sa.text(f"{(first := names.split()[0])} IS NOT NULL")
        op.create_index(f"ix_claim_{first}", "claim", names.split(), sqlite_where=given, postgresql_where=given)
    citing = *_columns(sa.Integer, "claim_id source_file_id", False), *_columns(sa.Boolean, "replaced", False)
    _table("claim_file", "claim_id source_file_id", *citing, owners="claim source_file", sqlite_with_rowid=False)
    block = *_columns(sa.Integer, "claim_id first", False), *_columns(sa.LargeBinary, "samples", False)
    _table("sample_block", "claim_id first", *block, owners="claim")
    decided = (
        *_columns(sa.Integer, "id change_id", False),
        *_columns(sa.Text, "kind", False),
        *_columns(sa.JSON, "about value", False),
    )
    _table("decision", "id", *decided, sqlite_autoincrement=True)
    _table(
        "change_undo",
        "change_log_id",
        *_columns(sa.Integer, "change_log_id", False),
        *_columns(sa.LargeBinary, "content", False),
        owners="change_log",
    )
    of_claim = sa.ForeignKeyConstraint(["claim_id"], ["claim.id"], name=op.f("fk_record_claim_claim_id"))
    _table(
        "record_claim",
        "record_id claim_id",
        *_columns(sa.Integer, "record_id claim_id", False),
        of_claim,
        owners="record",
        sqlite_with_rowid=False,
    )
    former = sa.Column("id", sa.Integer(), nullable=False, autoincrement=False), *_columns(sa.Double, "start_s end_s")
    _table("former_record", "id", *former, *_columns(sa.LargeBinary, "content", False))
    _table(
        "former_key",
        "former_record_id key",
        *_columns(sa.Integer, "former_record_id", False),
        *_columns(sa.Text, "key", False),
        owners="former_record",
    )
    _table(
        "station_epoch",
        "station_id number",
        *_columns(sa.Integer, "station_id number", False),
        *_columns(sa.Text, "start_time end_time"),
        *_columns(sa.Double, "latitude longitude elevation_m vs30"),
        *_columns(sa.Text, "site_class ec8_class vs30_method sensors"),
        owners="station",
    )
    _table(
        "release",
        "id",
        *_columns(sa.Integer, "id", False),
        *_columns(sa.Text, "name created_at content_hash", False),
        *_columns(sa.LargeBinary, "summary", False),
        sa.UniqueConstraint("name", name=op.f("uq_release_name")),
    )


def upgrade() -> None:
    for table, kinds in _NEW_COLUMNS.items():
        for column in (column for names, kind in kinds.items() for column in _columns(kind, names)):
            op.add_column(table, column)
    for table in ("origin", "magnitude", "mechanism"):
        op.add_column(table, sa.Column("rejected", sa.Boolean(), nullable=False, server_default=sa.false()))
    on_sqlite = op.get_bind().dialect.name == "sqlite"
    with op.batch_alter_table(
        "station", recreate="always" if on_sqlite else "auto", table_kwargs={"sqlite_autoincrement": True}
    ) as batch:
        batch.add_column(sa.Column("site_id", sa.Integer()))
        batch.add_column(sa.Column("checksum", sa.Text()))
    with op.batch_alter_table("intensity_point") as batch:
        batch.alter_column("event_id", nullable=True)
        batch.add_column(sa.Column("event_claim_id", sa.Integer()))
        batch.add_column(sa.Column("checksum", sa.Text()))
    _add_tables()
    for pair in (
        "source_file.turn",
        "source_file.claims_digest",
        "intensity_point.event_claim_id",
        "claim_file.source_file_id",
        "decision.kind",
        "record_claim.claim_id",
        "former_key.key",
    ):
        _index(*pair.split("."))
    if any(
        op.get_bind().scalar(sa.text(f"SELECT COUNT(*) FROM {name}")) for name in ("source_file", "event", "station")
    ):
        run_path(str(Path(__file__).parents[1] / "claims_of_0001.py"))["make_claims"](op.get_bind())
    with op.batch_alter_table("component") as batch:
        batch.drop_column("samples")
