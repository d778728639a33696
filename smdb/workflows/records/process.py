"""Processing: apply a recipe to the records that need it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path

from smdb.adapters.toml_file import read_toml
from smdb.core.errors import SmdbError
from smdb.core.record import Axis, Band
from smdb.core.text import counted
from smdb.core.version import __version__
from smdb.signal.pipeline import process_recording
from smdb.signal.product import Product, Recording, Review
from smdb.signal.recipe import Recipe
from smdb.store import Connection, Store, events, products, records, stations
from smdb.store.rows import Row, batches, digest
from smdb.workflows.parallel import ordered_map

_RECIPES = Path(__file__).with_name("recipes")


def recipe_names() -> list[str]:
    return sorted(path.stem for path in _RECIPES.glob("*.toml"))


def find_recipe(name_or_path: str | Path | None) -> Recipe:
    """A recipe file, or one of smdb's own by name. A file that states no name takes its own."""
    path = Path(name_or_path or "default")
    if name_or_path is None or (not path.is_file() and str(path) in recipe_names()):
        path = _RECIPES / f"{path}.toml"
    if not path.is_file():
        raise SmdbError(f"{path}: no such recipe; give a TOML file or one of {', '.join(recipe_names())}")
    recipe = read_toml(path, Recipe)
    return recipe if "name" in recipe.model_fields_set else recipe.model_copy(update={"name": path.stem})


@dataclass(frozen=True)
class Input:
    """All that a product depends on besides its recipe, short of the samples themselves."""

    record_id: int
    component_ids: dict[Axis, int]
    analogue: bool
    published: Band | None
    review: Review
    digest: str

    def load(self, connection: Connection) -> Recording:
        components = {axis: records.load_component(connection, key) for axis, key in self.component_ids.items()}
        return Recording(components, self.analogue, self.published, self.review)


def describe_input(connection: Connection, record_id: int, recipe: Recipe, review: Review | None = None) -> Input:
    record = records.waveform_row(connection, record_id)
    components = records.component_rows(connection, [record_id])[record_id]
    published = records.published_band(connection, record["event_id"], record["station_id"])
    return _input(record, components, published, review or products.load_review(connection, record_id), recipe)


def describe_inputs(connection: Connection, batch: Sequence[int], recipe: Recipe) -> list[Input]:
    """The same in four queries for a batch, so that a run over an archive soon finds what is new."""
    found, components = records.waveform_rows(connection, batch), records.component_rows(connection, batch)
    bands, reviews = records.published_bands(connection, batch), products.load_reviews(connection, batch)
    return [_input(found[key], components[key], bands.get(key), reviews.get(key, Review()), recipe) for key in batch]


def _input(record: Row, components: Sequence[Row], published: Band | None, review: Review, recipe: Recipe) -> Input:
    # An analyst's corners are meant for the raw record, where there is one.
    corrected = recipe.prefer == "corrected" and not review.sets_corners
    version = records.choose_version(components, corrected)
    analogue = bool(record["analogue"])
    parts = {axis: (row["digest"], row["version"], row["start_s"], row["azimuth"]) for axis, row in version.items()}
    fingerprint = digest([parts, analogue, published and asdict(published), review.corners("h1"), review.corners("v")])
    return Input(
        record["id"], {axis: row["id"] for axis, row in version.items()}, analogue, published, review, fingerprint
    )


@dataclass
class ProcessReport:
    """`counts` has processed, flagged (among those), failed and up_to_date."""

    recipe: str
    counts: Counter[str] = field(default_factory=Counter)
    failures: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        counts = self.counts
        text = f"Recipe {self.recipe}: {counted(counts['processed'], 'record')} processed"
        text += f" ({counts['flagged']} with quality flags; `smdb review` lists them)" if counts["flagged"] else ""
        text += f", {counts['failed']} failed" if counts["failed"] else ""
        return text + (f", {counts['up_to_date']} up to date." if counts["up_to_date"] else ".")


def process(
    store: Store,
    recipe: Recipe | None = None,
    *,
    event: str | int | None = None,
    record_ids: Sequence[int] | None = None,
    jobs: int = 1,
    current: bool = True,
    force: bool = False,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> ProcessReport:
    """With `current` the views show this recipe's results; without it they stand beside those that are shown."""
    recipe = recipe or Recipe()
    with store.write() as connection:
        event_id = None if event is None else events.find_event(connection, event)
        if record_ids is None:
            record_ids = products.waveform_record_ids(connection, event_id)
        recipe_id = products.save_recipe(connection, recipe)
    report = ProcessReport(recipe.name)
    due = list(record_ids) if force else _due(store, record_ids, (recipe_id, recipe), current)
    report.counts["up_to_date"] = len(record_ids) - len(due)

    results = ordered_map(partial(_work, recipe), _loaded(store, due, recipe), min(jobs, len(due)))
    for done, (given, result) in enumerate(results, 1):
        with store.write() as connection:
            # An ingest or a review may have changed the input meanwhile; the next run then takes it up.
            if describe_input(connection, given.record_id, recipe) == given:
                used = recipe_id, recipe
                products.save_product(
                    connection, given.record_id, used, given.digest, given.component_ids, result, current
                )
                report.counts["failed" if result.reason else "processed"] += 1
                report.counts["flagged"] += bool(result.flags and not result.reason)
                if result.reason:
                    report.failures.append(f"{describe_record(connection, given.record_id)} failed: {result.reason}")
        on_progress(done, len(due))
    return report


def describe_record(connection: Connection, record_id: int) -> str:
    station = stations.station_row(connection, records.record_row(connection, record_id)["station_id"])
    return f"record {record_id} ({stations.label(station)})"


def _due(store: Store, record_ids: Iterable[int], used: tuple[int, Recipe], current: bool) -> list[int]:
    """Those whose input, recipe or software has changed. The others' products only become current again."""
    due = []
    for batch in batches(record_ids):
        with store.write() as connection:
            known = products.products_of_recipe(connection, batch, used[0])
            for given in describe_inputs(connection, batch, used[1]):
                row = known.get(record_id := given.record_id)
                if row is None or (row["input_digest"], row["software_version"]) != (given.digest, __version__):
                    due.append(record_id)
                elif current and not row["is_current"]:
                    products.make_current(connection, record_id, row["id"])
    return due


def _loaded(store: Store, record_ids: Iterable[int], recipe: Recipe) -> Iterator[tuple[Input, Recording]]:
    for record_id in record_ids:
        with store.read() as connection:
            given = describe_input(connection, record_id, recipe)
            recording = given.load(connection)
        yield given, recording


def _work(recipe: Recipe, task: tuple[Input, Recording]) -> tuple[Input, Product]:
    given, recording = task
    try:
        return given, process_recording(recording, recipe)
    except (ArithmeticError, ValueError, IndexError) as error:  # one strange record must not stop the batch
        return given, Product(reason=f"the computation broke down ({type(error).__name__}: {error})")
