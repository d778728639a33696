"""Looking after a database: verifying it, backing it up and upgrading it."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from smdb.adapters.spreadsheet import replacing
from smdb.core.errors import SmdbError
from smdb.core.version import __version__
from smdb.store import Store, engine, integrity, products
from smdb.store.copying import snapshot
from smdb.workflows.records.process import describe_input


@dataclass
class Verdict:
    """`stale` records are sound, but their results are not those that processing would give now."""

    faults: list[str] = field(default_factory=list)
    stale: list[int] = field(default_factory=list)


def verify(store: Store) -> Verdict:
    verdict = Verdict()
    for check in integrity.CHECKS:
        try:
            with store.read() as connection:
                verdict.faults.extend(check(connection))
        except engine.StoreError as error:
            verdict.faults.append(str(error))
    if not verdict.faults:
        with store.read() as connection:
            recipe = cache(lambda recipe_id: products.load_recipe(connection, recipe_id))
            verdict.stale = integrity.retired_record_ids(connection)
            for row in integrity.current_products(connection):
                now = describe_input(connection, row["record_id"], recipe(row["recipe_id"])).digest, __version__
                if now != (row["input_digest"], row["software_version"]):
                    verdict.stale.append(row["record_id"])
    return verdict


def backup(store: Store, path: Path) -> None:
    """One SQLite file, which appears only when it is whole. An existing file is never overwritten."""
    if path.exists():
        raise SmdbError(f"{path}: it exists already; name a new file")
    with replacing(path) as partial:
        partial.unlink(missing_ok=True)
        snapshot(store, partial)


def upgrade(store: Store) -> Path | None:
    """Migrate to this version's format. Returns the backup that an SQLite file gets first."""
    copy = None
    if store.path:
        names = (f"{store.path.stem}.format-{store.revision}{f'.{n}' * bool(n)}.sqlite" for n in range(10_000))
        copy = next(path for name in names if not (path := store.path.with_name(name)).exists())
        backup(store, copy)
    store.migrate()
    return copy
