"""The ground: Vs30, nonlinear site factors and the spectra of building codes."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from smdb.api.base import Base, PathLike, Progress, unheard
from smdb.api.result import Result, drawing
from smdb.core.errors import UsageError
from smdb.core.periods import DAMPING, ESM_PERIODS
from smdb.store.selection import Selection


class Sites(Base):
    def vs30(
        self,
        event: str | int | None = None,
        *,
        grids: Sequence[PathLike] = (),
        terrain: Sequence[PathLike] = (),
        slopes: PathLike | None = None,
        default: float | None = None,
    ) -> Result:
        """Give stations and localities a Vs30 and a class, and list them with the origin of each value.

        A measured value is kept. Others come from the first of the `grids` that has one, else from the slope of the
        `terrain`, else from `default`. `slopes` is a table that replaces Wald and Allen's.
        """
        from smdb.workflows.site.vs30 import SITE_COLUMNS, Vs30Maps, assign_vs30

        report = assign_vs30(self.store, Vs30Maps.of(grids, terrain, slopes), default=default, event=event)
        return Result.of(report.rows, SITE_COLUMNS, notes=[str(report)], details=report)

    def vs30_at(
        self,
        latitude: Sequence[float],
        longitude: Sequence[float],
        *,
        grids: Sequence[PathLike] = (),
        terrain: Sequence[PathLike] = (),
        slopes: PathLike | None = None,
    ) -> Result:
        """Vs30 from the same maps at any places. It stores nothing, and needs no database."""
        from smdb.workflows.site.vs30 import Vs30Maps

        if len(latitude) != len(longitude):
            raise UsageError("give as many latitudes as longitudes")
        found = Vs30Maps.of(grids, terrain, slopes).at(latitude, longitude)
        rows = [(*place, *(one or (None,) * 3)) for *place, one in zip(latitude, longitude, found, strict=True)]
        return Result.of(rows, ("latitude", "longitude", "vs30", "vs30_method", "vs30_source"))

    def code_spectrum(
        self, codes: Sequence[str], periods: Sequence[float] | None = None, damping: float = DAMPING
    ) -> Result:
        """Elastic spectra of EAK2000 and Eurocode 8 in cm/s², such as "eak2000:II:B" or "ec8:0.24g:C:type=2".

        The periods are by default from 0 to 4 s. It needs no database.
        """
        from smdb.site.codes import code_spectrum

        periods = periods or [0.0, *(one for one in ESM_PERIODS if one <= 4)]
        spectra = {code: code_spectrum(code).acceleration(periods, damping) for code in codes}
        draw = drawing("curves", "curves_figure", periods, spectra, "Period (s)", "Acceleration (cm/s²)")
        return Result.of_columns({"period_s": periods} | spectra, draw=draw)

    def amplify(
        self, spectrum: PathLike, site_class: str, *, pga: float | None = None, factors: PathLike | None = None
    ) -> Result:
        """Take a spectrum from class B rock to soil of class C or D, by factors that depend on the rock's PGA.

        `spectrum` is a table of period_s and psa. `pga` is for a table that has no period 0. `factors` is a table from
        `soil_factors`, in place of the published ones. It needs no database.
        """
        from smdb.workflows.site.soil import amplify_spectrum

        columns, notes = amplify_spectrum(Path(spectrum), site_class, pga, Path(factors) if factors else None)
        curves = {"rock": columns["rock_psa"], f"class {site_class}": columns["psa"]}
        draw = drawing("curves", "curves_figure", columns["period_s"], curves, "Period (s)", "PSA (cm/s²)")
        return Result.of_columns(columns, notes=notes, draw=draw)

    def soil_factors(
        self,
        profiles: PathLike,
        *,
        scenario: PathLike | Mapping[str, Any] | None = None,
        event: str | int | None = None,
        station: str | None = None,
        site_class: str | None = None,
        min_magnitude: float | None = None,
        max_distance_km: float | None = None,
        include_held_back: bool = False,
        pga_g: Sequence[float] = (),
        out: PathLike | None = None,
        jobs: int = 1,
        on_progress: Progress = unheard,
    ) -> Result:
        """Derive site factors by equivalent-linear analysis of each profile under each rock motion.

        The motions are the chosen records, or are simulated from a `scenario`. Each is scaled to every `pga_g`.
        `tables["analyses"]` has the single analyses. It needs the extra `soil`.
        """
        from smdb.adapters.tables.site_factors import factor_rows
        from smdb.workflows.simulation.simulate import needs_database, read_scenario
        from smdb.workflows.site import soil

        columns = soil.read_profiles(Path(profiles))
        wanted = Selection(
            event,
            station,
            min_magnitude=min_magnitude,
            max_distance_km=max_distance_km,
            site_class=site_class,
            include_held_back=include_held_back,
        )
        if scenario is None:
            with self.store.read() as connection:
                motions, notes = soil.recorded_motions(connection, wanted)
        elif wanted == Selection(include_held_back=include_held_back):
            given, read_notes = read_scenario(scenario)
            store = self.store if needs_database(given) else None
            motions, notes = soil.synthetic_motions(store, given, jobs, include_held_back)
            notes = read_notes + notes
        else:
            raise UsageError("give --scenario, or options that choose records, not both")
        derived = soil.derive_factors(columns, motions, pga_g, jobs, on_progress)
        result = Result.of(
            [row for factors in derived.factors for row in factor_rows(factors)],
            notes=notes + derived.notes,
            draw=drawing("soil", "factors_figure", derived.factors),
            tables={"analyses": Result.of(derived.analyses)},
            details=derived,
        )
        if out:
            from smdb.plots.style import save

            result.write(Path(out, "factors.csv"))
            result.tables["analyses"].write(Path(out, "analyses.csv"))
            save(result.plot(), Path(out, "factors.png"))
        return result
