"""Stored simulation runs."""

from collections.abc import Iterator, Sequence
from typing import Any, TypedDict

import numpy as np
from sqlalchemy import Connection, select

from smdb.core.errors import SmdbError
from smdb.core.time import now_iso
from smdb.core.version import __version__
from smdb.simulation.results import Motions, Synthetic
from smdb.simulation.scenario import Scenario
from smdb.simulation.sites import Target, class_in_use
from smdb.store.blobs import pack_samples, unpack_samples
from smdb.store.rows import batches, digest, insert, insert_many, typed_rows
from smdb.store.tables import simulation_run, simulation_value, simulation_waveform


class RunRow(TypedDict):
    id: int
    event_id: int | None
    name: str | None
    engine: str
    software_version: str
    created_at: str
    digest: str
    scenario: dict[str, Any]


def save_run(
    connection: Connection, scenario: Scenario, event_id: int | None, targets: Sequence[Target], motions: Motions
) -> int:
    """The same scenario with the same result is stored once."""
    parameters = scenario.model_dump(mode="json")
    fingerprint = digest([parameters, event_id, [target.name for target in targets], motions.pga.tolist(), __version__])
    if known := connection.scalar(select(simulation_run.c.id).where(simulation_run.c.digest == fingerprint)):
        return known
    described = {"name": scenario.name, "engine": scenario.engine, "scenario": parameters, "digest": fingerprint}
    run_id = insert(
        connection, simulation_run, event_id=event_id, software_version=__version__, created_at=now_iso(), **described
    )
    own = {"simulation_run_id": run_id}
    for rows in batches(_value_rows(scenario, targets, motions), 10_000):
        insert_many(connection, simulation_value, [own | row for row in rows])
    for one in motions.synthetics:
        place = {
            "site_number": one.site + 1,
            "trial": one.trial,
            "axis": one.axis,
            "start_s": one.start_s,
            "dt": one.dt,
        }
        samples = pack_samples(one.samples.astype(np.float32).astype(float))
        connection.execute(simulation_waveform.insert(), own | place | {"samples": samples})
    return run_id


def _value_rows(scenario: Scenario, targets: Sequence[Target], motions: Motions) -> Iterator[dict[str, object]]:
    measures = [("PGA", None), ("PGV", None), *(("PSA", period) for period in scenario.output.periods)]
    for n, target in enumerate(targets):
        site = {"site_number": n + 1, "site": target.name, "site_class": class_in_use(scenario.ground, target)}
        place = {
            "latitude": target.latitude,
            "longitude": target.longitude,
            "distance_km": float(motions.epicentral_km[n]),
        }
        for (measure, period), value in zip(measures, [motions.pga[n], motions.pgv[n], *motions.psa[n]], strict=True):
            yield {**site, **place, "measure": measure, "period_s": period, "value": float(value)}


def run_rows(connection: Connection, event_id: int | None = None) -> list[RunRow]:
    query = select(simulation_run).order_by(simulation_run.c.id)
    return typed_rows(RunRow, connection.execute(query if event_id is None else query.filter_by(event_id=event_id)))


def load_synthetics(connection: Connection, run_id: int, site: str | int, trial: int) -> tuple[str, list[Synthetic]]:
    """The site's name and its components. Text is a site's name, and a number its place in the run, from 1."""
    which = {"site": site} if isinstance(site, str) else {"site_number": int(site)}
    found = connection.execute(select(simulation_value).filter_by(simulation_run_id=run_id, **which)).mappings().first()
    if found is None:
        raise SmdbError(f"run {run_id} has no site {site!r}; v_simulation lists the runs and their sites")
    query = select(simulation_waveform).filter_by(
        simulation_run_id=run_id, site_number=found["site_number"], trial=trial
    )
    rows = connection.execute(query.order_by(simulation_waveform.c.axis)).mappings().all()
    if not rows:
        raise SmdbError(
            f"run {run_id} kept no waveform of trial {trial}; that needs a time-series engine and time_series.keep"
        )
    synthetics = [
        Synthetic(row["site_number"] - 1, trial, row["axis"], row["start_s"], row["dt"], unpack_samples(row["samples"]))
        for row in rows
    ]
    return found["site"] or str(found["site_number"]), synthetics
