"""Simulations, and their comparison with observations."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from smdb.api.base import Base, PathLike
from smdb.core.errors import UsageError
from smdb.core.units import Quantity

if TYPE_CHECKING:
    from obspy import Stream


class Simulation(Base):
    def simulate(self, scenario: PathLike | Mapping[str, Any], *, jobs: int = 1) -> int:
        """As `smdb simulate`: a file, a shipped scenario's name, or its keys. Returns its `run_id`."""
        from smdb.adapters.toml_file import checked
        from smdb.simulation.scenario import Scenario
        from smdb.workflows.simulation.simulate import read_scenario, simulate

        given = checked(Scenario, scenario) if isinstance(scenario, Mapping) else read_scenario(Path(scenario))[0]
        run_id = simulate(self.store, given, jobs=jobs).run_id
        assert run_id is not None
        return run_id

    def synthetic(self, run_id: int, site: str | int, quantity: Quantity = "acc", *, trial: int = 1) -> "Stream":
        """A stored run's waveforms at a site, given by its name or by its number from 1."""
        from smdb.store.simulations import load_synthetics
        from smdb.workflows.records.streams import synthetic_stream

        with self.store.read() as connection:
            return synthetic_stream(*load_synthetics(connection, int(run_id), site, trial), quantity)

    def compare(
        self,
        event: str | int,
        scenario: PathLike | None = None,
        *,
        model: str | None = None,
        mechanism: str | None = None,
    ) -> pd.DataFrame:
        """The residuals of `smdb compare`, against a scenario or a ground-motion model."""
        from smdb.workflows.gmpe.compare import compare_model
        from smdb.workflows.simulation.compare import compare
        from smdb.workflows.simulation.simulate import read_scenario

        if (model and scenario) or (mechanism and not model):
            raise UsageError("give a scenario, or a model with its mechanism")
        if model:
            return pd.DataFrame(compare_model(self.store, event, model, mechanism=mechanism).residuals)
        given = read_scenario(Path(scenario))[0] if scenario else None
        return pd.DataFrame(compare(self.store, event, given).residuals)
