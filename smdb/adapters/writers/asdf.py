"""ASDF, written by pyasdf: the layout of gmprocess's workspace, with a header like ESM's for each trace."""

import tempfile
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Catalog, Inventory, Trace

from smdb.adapters.waveforms.asdf import header_key
from smdb.core.errors import SmdbError, needs_extra
from smdb.core.record import Band
from smdb.core.text import slug
from smdb.core.version import __version__

_SEIS_PROV = "http://seisprov.org/seis_prov/0.1/#"


@dataclass(frozen=True)
class Series:
    """`header` has DYNA's keys."""

    trace: Trace
    band: Band | None
    header: dict[str, str]


def asdf(catalog: Catalog, name: str, label: str, records: Iterable[tuple[Inventory, list[Series]]]) -> bytes | None:
    """Of one earthquake or none, which the tags call `name`. None if there are no records."""
    try:
        import pyasdf
    except ImportError:
        raise SmdbError(needs_extra("ASDF", "asdf")) from None

    tag, empty = f"{name}_{label}", True
    with tempfile.TemporaryDirectory(prefix="smdb-") as folder, warnings.catch_warnings(action="ignore"):
        with pyasdf.ASDFDataSet(str(path := Path(folder, "data.h5")), mpi=False) as file:
            for event in catalog:
                event.resource_id = f"smi:local/{name}"
                file.add_quakeml(event)
            for inventory, series in records:
                file.add_stationxml(inventory)
                for one in series:
                    _add(file, one, tag, catalog[0].resource_id if catalog else None)
                    empty = False
        return None if empty else path.read_bytes()


def _add(file: Any, series: Series, tag: str, event_id: Any) -> None:
    trace = series.trace
    file.add_waveforms(trace, tag, event_id=event_id)
    path = f"{trace.stats.network}_{trace.stats.station}/{header_key(trace, tag)}"
    parameters = {slug(key): value for key, value in series.header.items()}
    file.add_auxiliary_data(np.zeros(0), "Headers", path, parameters)
    file.add_provenance_document(_provenance(series), f"{trace.id}_{tag}")


def _provenance(series: Series) -> Any:
    """In SEIS-PROV, which is where gmprocess looks for the units and the corners."""
    from prov.model import ProvDocument

    document = ProvDocument()
    document.add_namespace("seis_prov", _SEIS_PROV)
    software = {"software_name": "smdb", "software_version": __version__}
    document.agent(
        "seis_prov:sp001_sa_0000001",
        {"prov:label": "smdb", "prov:type": document.valid_qualified_name("prov:SoftwareAgent")}
        | {f"seis_prov:{key}": value for key, value in software.items()},
    )
    steps: list[tuple[str, str, dict[str, Any]]] = [
        ("rr", "remove_response", {"input_units": "counts", "output_units": series.header["UNITS"]})
    ]
    band = series.band or Band()
    for code, end, corner in ("hp", "high", band.highpass_hz), ("lp", "low", band.lowpass_hz):
        filtered = {"corner_frequency": corner, "filter_type": (band.filter or "unknown").title()}
        steps += [(code, f"{end}pass_filter", filtered)] if corner else []
    for number, (code, kind, about) in enumerate(steps, 1):
        named = {"prov:label": kind.replace("_", " ").title(), "prov:type": f"seis_prov:{kind}"}
        attributes = named | {f"seis_prov:{key}": value for key, value in about.items()}
        document.activity(f"seis_prov:sp{number:03d}_{code}_{number:07d}", other_attributes=attributes)
    return document
