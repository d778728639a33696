"""The review pages. Anyone may look; decisions go through the JSON API, which asks for the token."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from smdb.store import products, search
from smdb.store.records import waveform_row
from smdb.store.search import Search
from smdb.store.selection import view_rows
from smdb.web import maps
from smdb.web.context import Database, Id, event_of, record_of, render
from smdb.web.guards import Reviewer
from smdb.web.pages import TableState, table_values
from smdb.web.queries import Key, Parameters, Words
from smdb.workflows.intensity.locality_review import doubtful_localities
from smdb.workflows.records.review import review_queue

router = APIRouter()
_LISTED_LOCALITIES = 12


class Scope(Parameters):
    event: Words | None = None


class RecordQueue(TableState, Scope):
    pass


class LocalityQueue(Scope):
    at: Key = 0


@router.get("/_/reviewer", dependencies=[Reviewer])
def is_reviewer() -> bool:
    return True


@router.get("/review/records")
def record_queue(request: Request, store: Database, asked: Annotated[RecordQueue, Query()]) -> Response:
    with store.read() as connection:
        sort = asked.sort or "id"
        found = search.search_records(connection, Search(asked.event, status="flagged"), sort, *asked.window)
        ids = [row["record_id"] for row in found.rows]
        findings = {row["record_id"]: row["findings"] for row in review_queue(connection, None, ids)} if ids else {}
    scope = {"event": asked.event}
    return render(request, "queue.html", findings=findings, scope=scope, **table_values(asked, found, sort))


@router.get("/review/records/{record_id}")
def review_page(request: Request, store: Database, record_id: Id, asked: Annotated[Scope, Query()]) -> Response:
    with store.read() as connection:
        row = record_of(connection, record_id)
        waveform_row(connection, record_id)
        review = products.load_review(connection, record_id)
        queue = search.record_ids(connection, Search(asked.event, status="flagged"))
    # The queue is a ring, so that what was skipped comes round again.
    others = [key for key in queue if key > record_id] + [key for key in queue if key < record_id]
    return render(request, "review.html", record=row, saved=vars(review), others=others, scope={"event": asked.event})


@router.get("/review/localities")
def locality_queue(request: Request, store: Database, asked: Annotated[LocalityQueue, Query()]) -> Response:
    """It shows the first that waits from locality `at` on."""
    with store.read() as connection:
        ring = sorted(doubtful_localities(connection, asked.event), key=lambda one: one.locality_id < asked.at)
        points = view_rows(connection, "v_intensity", "locality_id", [one.locality_id for one in ring[:1]])
        reports = [(event_of(connection, point["event_id"]), point["reported_text"]) for point in points]
    values = {
        "queue": ring,
        "reports": reports,
        "listed": ring[1 : _LISTED_LOCALITIES + 1],
        "scope": {"event": asked.event},
    }
    return render(request, "localities.html", map=maps.candidates_map(ring[0]) if ring else None, **values)
