"""Part of migration 0002: a claim for all that format 0001 holds. No value of the catalogue changes.

Each claim notes what it `was` part of, which claims it was `with`, and what was `preferred`. Those notes keep the
catalogue as it is until the user asks for the new rules. Nothing here may depend on a later version of smdb.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

Row, Json, Span = sa.RowMapping, dict[str, Any], tuple[float | None, float | None]
DAY_S = 86_400.0
PARTS = {
    "origin": "time latitude longitude depth_km agency agency_id kind epicentral_intensity ellipticity axis_azimuth",
    "magnitude": "value type agency",
    "mechanism": "strike dip rake style agency length_km width_km top_km corner_latitude corner_longitude",
}
STATION = "code network name latitude longitude elevation_m arc"
SITE = "vs30 nehrp_class ec8_class vs30_method"
VALUES = "h1 h2 v geomean rotd50 rotd100 rotd00 gmrotd50 larger horizontal"
KEPT = 0  # in place of a change's id, for what has no file


def given(row: Row, names: str) -> Json:
    return {name: row[name] for name in names.split() if row[name] not in (None, "", "instrumental")}


def band_of(row: Row) -> Json:
    band = given(row, "highpass_hz lowpass_hz filter causal highpass_cutoff_hz lowpass_cutoff_hz")
    return band | ({"order": float(row["filter_order"])} if row["filter_order"] else {})


def fingerprint(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def code_key(code: str) -> str:
    return (code.lstrip("0") or "0") if code.isdigit() else code.upper()


def possible_span(origin: Row) -> Span:
    clock = [float(part) for part in origin["time"].partition("T")[2].split(":") if part]
    if clock and not any(clock):
        return origin["start_s"], origin["start_s"] + DAY_S
    if len(clock) > 1 and not any(clock[2:]):
        return origin["start_s"] - 30, origin["start_s"] + 60
    return origin["start_s"], origin["end_s"]


class Old:
    def __init__(self, connection: sa.Connection) -> None:
        self.connection, self.tables = connection, sa.MetaData()
        self.tables.reflect(connection)
        self.pending, self.count, self.digests = defaultdict(list), 0, {}
        files = self["source_file"]
        self.files = {
            row["id"]: row for row in connection.execute(sa.select(*files.c["id", "kind", "path"])).mappings()
        }
        self.log = self.rows("change_log")
        self.of_event, self.anchors, self.of_station = {}, {}, {}

    def __getitem__(self, name: str) -> sa.Table:
        return self.tables.tables[name]

    def rows(self, name: str, column: str | None = None, values: Sequence[int] = ()) -> Sequence[Row]:
        table = self[name]
        query = sa.select(*(one for one in table.c if not isinstance(one.type, sa.LargeBinary))).order_by(
            *table.primary_key
        )
        return self.connection.execute(query.where(table.c[column].in_(values)) if column else query).mappings().all()

    def by(self, name: str, column: str, values: Sequence[int]) -> dict[int, list[Row]]:
        found = defaultdict(list)
        for row in self.rows(name, column, values):
            found[row[column]].append(row)
        return found

    def in_batches(self, name: str) -> Iterator[tuple[Sequence[int], Sequence[Row]]]:
        ids = self.connection.scalars(sa.select(self[name].c.id).order_by(self[name].c.id)).all()
        for first in range(0, len(ids), 500):
            yield ids[first : first + 500], self.rows(name, "id", ids[first : first + 500])
            self.flush()

    def claim(
        self,
        kind: str,
        content: Json,
        owner: int,
        files: Iterable[int | None],
        span: Span = (None, None),
        key: str | None = None,
        event: int | None = None,
        station: int | None = None,
        replaced: bool = False,
    ) -> int:
        self.count += 1
        content |= {} if kind in ("event", "station") else {"was": self.count}
        reach = None if span[0] is None else (span[1] - span[0] >= 1000) + (span[1] - span[0] >= 2 * DAY_S)
        self.digests[self.count] = fingerprint([kind, content])[:32]
        row = {"id": self.count, "kind": kind, "content": content, "digest": self.digests[self.count], "key": key}
        row |= {
            "start_s": span[0],
            "end_s": span[1],
            "reach": reach,
            "event_claim_id": event,
            "station_claim_id": station,
        }
        files = sorted(set(files) - {None})
        self.pending["claim"].append(row | {"owner_id": owner, "home_id": owner, "change_id": None if files else KEPT})
        self.pending["claim_file"] += [
            {"claim_id": self.count, "source_file_id": one, "replaced": replaced} for one in files
        ]
        return self.count

    def decide(self, kind: str, about: list[int], value: object) -> None:
        self.pending["decision"].append({"change_id": KEPT, "kind": kind, "about": about, "value": value})

    def flush(self) -> None:
        for name in ("claim", "claim_file", "record_claim", "decision", "station_epoch"):
            if rows := self.pending.pop(name, None):
                self.connection.execute(self[name].insert(), rows)

    def update(self, name: str, rows: list[Json], column: str = "id") -> None:
        if rows:
            self.connection.execute(self[name].update().where(self[name].c[column] == sa.bindparam("row")), rows)

    def logged(self, subject: str, action: str) -> list[Row]:
        return [row for row in self.log if (row["subject"], row["action"]) == (subject, action)]

    def anchor(self, event_id: int, file_id: int | None = None) -> int:
        return self.anchors.get((event_id, file_id)) or self.of_event[event_id][0]


def event_claims(old: Old) -> None:
    for ids, events in old.in_batches("event"):
        parts = {name: old.by(name, "event_id", ids) for name in PARTS}
        for event in events:
            sources = defaultdict(lambda: {name: [] for name in PARTS})
            for name in PARTS:
                for row in sorted(parts[name][event["id"]], key=lambda row: not row["preferred"]):
                    sources[row["source_file_id"] or ("person" if row["agency"] == "edited" else "kept")][name].append(
                        row
                    )
            ordered = sorted(sources.items(), key=lambda item: item[0] == "person" or not item[1]["origin"])
            own = old.of_event[event["id"]] = list(range(old.count + 1, old.count + 1 + len(ordered)))
            for number, (source, rows) in enumerate(ordered):
                _event_claim(old, event, own, number, source, rows)
            for name in PARTS:
                for row in (row for row in parts[name][event["id"]] if row["pinned"]):
                    old.decide("pin", own, {"part": name, "is": given(row, PARTS[name])})


def _event_claim(
    old: Old, event: Row, own: list[int], number: int, source: int | str, rows: dict[str, list[Row]]
) -> None:
    said = {
        f"{name}s": [given(row, PARTS[name]) for row in rows[name]] for name in PARTS if rows[name] or name == "origin"
    }
    preferred = {name: 0 for name in PARTS if rows[name] and rows[name][0]["preferred"]}
    if event["name"] and not number:
        said["name"], preferred["name"] = event["name"], 0
    file = old.files.get(source)
    role = {"catalogue": "catalogue", "peaks": "table"}.get(file["kind"], "header") if file else source
    content = {"event": said, "role": role, "was": event["id"], "preferred": preferred, "number": number}
    content |= {"with": own} if len(own) > 1 else {}
    if rows["origin"] and (source != "person" or not number):
        span = min(map(possible_span, rows["origin"]), key=lambda span: span[1] - span[0])
        key = old.claim("event", content, event["id"], [file and source], span, rows["origin"][0]["agency_id"])
        old.anchors |= {(event["id"], source): key} if number else {}
    else:
        old.claim("event", content, event["id"], [file and source], event=own[0])


def station_claims(old: Old) -> None:
    """A station is said by every file that has a record of it, though format 0001 kept only the first."""
    said_by, places = defaultdict(set), defaultdict(lambda: defaultdict(set))
    for table in ("component", "product"):
        query = (
            "SELECT DISTINCT r.station_id, r.latitude, r.longitude, "
            f"x.source_file_id FROM record r JOIN {table} x ON x.record_id = r.id"
        )
        for station_id, latitude, longitude, file_id in old.connection.execute(sa.text(query)):
            (said_by[station_id] if latitude is None else places[station_id][latitude, longitude]).add(file_id)
    for row in old.rows("published_filter"):
        said_by[row["station_id"]].add(row["source_file_id"])
    placed = {row["subject_id"] for row in old.logged("station", "edit") if "latitude" in row["details"]["after"]}
    placed |= {row["details"]["new"] for row in old.logged("station", "split")}
    for ids, stations in old.in_batches("station"):
        sites = old.by("site", "station_id", ids)
        for station in stations:
            key, name = station["id"], given(station, "code network")
            said = [(given(station, STATION), "table", said_by[key] | {station["source_file_id"]}, True)]
            said += [
                (name | {"latitude": a, "longitude": b}, "header", files, False)
                for (a, b), files in places[key].items()
            ]
            for site in (site for site in sites[key] if not site["vs30_source"]):
                role = "person" if site["vs30_method"] == "edited" else "table"
                said.append((name | {"site": given(site, SITE)}, role, {site["source_file_id"]}, site["preferred"]))
            said += [(given(station, STATION), "person", (), True)] * (key in placed and not places[key])
            own = old.of_station[key] = list(range(old.count + 1, old.count + 1 + len(said)))
            for number, (values, role, files, preferred) in enumerate(said):
                content = {
                    "station": values,
                    "role": role,
                    "was": key,
                    "with": own,
                    "preferred": preferred,
                    "number": number,
                }
                old.claim(
                    "station", content, key, files, key=code_key(station["code"]), station=own[0] if number else None
                )
            old.of_station |= {(key, place): claim for place, claim in zip(places[key], own[1:], strict=False)}
            ground = next(
                (given(site, "vs30 site_class ec8_class vs30_method") for site in sites[key] if site["preferred"]), {}
            )
            epoch = dict.fromkeys(("vs30", "site_class", "ec8_class", "vs30_method")) | ground
            epoch |= {name: station[name] for name in ("latitude", "longitude", "elevation_m")}
            old.pending["station_epoch"].append(epoch | {"station_id": key, "number": 0})


def record_claims(old: Old) -> None:
    stations = {row["id"]: row for row in old.rows("station")}
    for ids, records in old.in_batches("record"):
        components, products = old.by("component", "record_id", ids), old.by("product", "record_id", ids)
        reported = [row["id"] for own in products.values() for row in own if row["source_file_id"]]
        values = {name: old.by(name, "product_id", reported) for name in ("measure", "spectrum", "product_component")}
        pieces, digests = [], []
        for record in records:
            place = record["station_id"], (record["latitude"], record["longitude"])
            station = old.of_station.get(place) or old.of_station[record["station_id"]][0]
            own = [
                _waveform_claim(old, record, stations[record["station_id"]], station, row, components[record["id"]])
                for row in components[record["id"]]
            ]
            pieces += [
                {"row": row["id"], "pieces": [[key, row["digest"], 0, row["npts"], 1.0]]}
                for row, key in zip(components[record["id"]], own, strict=True)
            ]
            if reports := [
                _report_claim(old, record, station, row, values)
                for row in products[record["id"]]
                if row["source_file_id"]
            ]:
                made_of = fingerprint(sorted(old.digests[key] for key in reports))
                digests += [
                    {"row": row["id"], "input_digest": made_of} for row in products[record["id"]] if row["is_current"]
                ]
            old.pending["record_claim"] += [{"record_id": record["id"], "claim_id": key} for key in own + reports]
        old.update("component", pieces)
        old.update("product", digests)
        old.flush()
        copy = sa.text(
            "INSERT INTO sample_block (claim_id, first, samples) SELECT :claim, "
            "0, samples FROM component WHERE id = :row"
        )
        if pieces:
            old.connection.execute(copy, [{"claim": row["pieces"][0][0], "row": row["row"]} for row in pieces])


def _waveform_claim(old: Old, record: Row, station: Row, station_claim: int, row: Row, components: list[Row]) -> int:
    described = given(record, "location instrument name year sequence analogue placement sensor_depth_m")
    component = given(row, "orientation dt start_s azimuth channel sensor_period sensor_damping")
    component |= ({"band": band_of(row)} if row["corrected"] else {}) | (
        {"defects": row["defects"]} if row["defects"] else {}
    )
    basis = record["event_basis"] if record["event_basis"] in ("header", "user") and record["event_id"] else None
    event = old.anchor(record["event_id"], row["source_file_id"]) if basis else None
    content = {"record": described, "component": component, "format": row["version"].rpartition(" ")[0], "basis": basis}
    content |= {"npts": row["npts"], "peak": row["peak"], "samples": row["digest"]}
    span, which = (None, None), record["name"] or (event and old.digests[event])
    if row["start_s"] is not None:
        span, which = (row["start_s"], row["start_s"] + (row["npts"] - 1) * row["dt"]), round(row["start_s"])
    elif record["year"] is not None:
        span = tuple(datetime(record["year"] + more, 1, 1, tzinfo=UTC).timestamp() for more in (0, 1))
    whose = [station["network"] or "", code_key(station["code"]), record["location"], record["instrument"]]
    key = fingerprint(["recording", {"of": [*whose, which]}])[:32]

    def channel(one: Row) -> tuple[str, str, str]:
        return one["version"], one["orientation"], old.files[one["source_file_id"]]["path"]

    replaced = any(channel(one) == channel(row) and one["source_file_id"] > row["source_file_id"] for one in components)
    return old.claim(
        "waveform", content, station["id"], [row["source_file_id"]], span, key, event, station_claim, replaced
    )


def _report_claim(
    old: Old, record: Row, station_claim: int, product: Row, values: dict[str, dict[int, list[Row]]]
) -> int:
    measures, ordinates = values["measure"][product["id"]], values["spectrum"][product["id"]]
    report = given(record, "location instrument placement rjb_km rrup_km")
    report["bands"] = {row["axis"]: band_of(row) for row in values["product_component"][product["id"]]}
    report |= ({"method": product["spectrum_method"]} if product["spectrum_method"] else {}) | (
        given(ordinates[0], "damping") if ordinates else {}
    )
    numbers = [[row["name"], None, given(row, VALUES)] for row in measures] + [
        ["PSA", row["period_s"], given(row, VALUES)] for row in ordinates
    ]
    event, files = old.anchor(record["event_id"], product["source_file_id"]), [product["source_file_id"]]
    return old.claim(
        "report",
        {"report": report, "values": numbers},
        record["station_id"],
        files,
        key=f"product {product['id']}",
        event=event,
        station=station_claim,
    )


def decisions_of_log(old: Old) -> None:
    """What people merged, split and named also holds under the new rules."""
    for subject, claims in (("event", old.of_event), ("station", old.of_station)):
        for row in old.logged(subject, "merge"):
            if own := claims.get(row["subject_id"]):
                old.decide("tie", [], [own])
        for row in old.logged(subject, "split"):
            if all(sides := [claims.get(row["subject_id"]), claims.get(row["details"]["new"])]):
                old.decide("tie", [], sides)
    for row in old.logged("event", "edit"):
        name = row["details"]["after"]["name"]
        if name != row["details"]["name_before"] and row["subject_id"] in old.of_event:
            old.decide("name", old.of_event[row["subject_id"]], {"name": name})


def make_claims(connection: sa.Connection) -> None:
    old = Old(connection)
    connection.execute(sa.text("UPDATE source_file SET turn = id"))
    for step in (event_claims, station_claims, record_claims, decisions_of_log):
        step(old)
    for row in old.rows("published_filter"):
        links = {"event": old.anchor(row["event_id"]), "station": old.of_station[row["station_id"]][0]}
        old.claim("filter", {"band": band_of(row)}, row["station_id"], [row["source_file_id"]], **links)
    old.flush()
    felt = connection.scalars(sa.text("SELECT DISTINCT event_id FROM intensity_point")).all()
    old.update("intensity_point", [{"row": key, "event_claim_id": old.anchor(key)} for key in felt], "event_id")
    for table in ("component", "product"):
        cited = (
            f"SELECT MIN(f.citation) FROM {table} x JOIN source_file f ON f.id "
            "= x.source_file_id WHERE x.record_id = record.id"
        )
        connection.execute(sa.text(f"UPDATE record SET citation = ({cited}) WHERE citation IS NULL"))
    if connection.dialect.name == "postgresql" and old.count:
        connection.execute(sa.text("SELECT setval(pg_get_serial_sequence('claim', 'id'), :last)"), {"last": old.count})
