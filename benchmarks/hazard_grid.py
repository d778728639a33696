"""The area source of the OpenQuake reference on grids of up to 40,000 sites: python benchmarks/hazard_grid.py

OpenQuake's hazardlib 3.26.2 took 835 CPU seconds for 100 x 100 sites, without its imports and compilation. Where it
is installed, it is also timed here, on a grid small enough to wait for.
"""

import resource
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import SHARED

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from hazard_cases import BOX, LEVELS_G, area_model, grid, misfit, openquake_grid, probabilities, run  # noqa: E402

from smdb.workflows.hazard.results import tables, write_results  # noqa: E402

OPENQUAKE_CPU_S = 835


def timed(work, *arguments, **options):
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def openquake_curves(sites):
    from openquake.hazardlib import geo, mfd, pmf, scalerel, site, source, tom
    from openquake.hazardlib.calc.hazard_curve import calc_hazard_curves
    from openquake.hazardlib.gsim.akkar_bommer_2010 import AkkarBommer2010

    recurrence = mfd.TruncatedGRMFD(4.0, 7.2, 0.1, np.log10(13.49 / (10**-4.32 - 10 ** (-1.08 * 7.2))), 1.08)
    outline = geo.Polygon([geo.Point(*corner) for corner in BOX["polygon"]])
    ruptures = scalerel.PointMSR(), 1, tom.PoissonTOM(1), 0, 20, pmf.PMF([(1, geo.NodalPlane(0, 45, -90))])
    area = source.AreaSource("1", "box", "crust", recurrence, 1, *ruptures, pmf.PMF([(1, 10)]), outline, 5)
    places = [site.Site(geo.Point(*place), 800, 100, 2) for place in zip(sites.longitude, sites.latitude, strict=True)]
    levels = dict.fromkeys(("PGA", "SA(0.2)"), LEVELS_G)
    return calc_hazard_curves([area], site.SiteCollection(places), levels, {"crust": AkkarBommer2010()}, 3)


def main():
    small = probabilities(**area_model(grid=grid(8, 12)))  # which also compiles
    if SHARED.is_dir():
        print(f"12 x 8 sites: at most {misfit(small, openquake_grid(SHARED)):.1%} from OpenQuake above 1e-5 a year")
    for side in (50, 100, 200):
        result, seconds = timed(run, **area_model(grid=grid(side, side)))
        print(f"{side} x {side} sites: {seconds:.2f} CPU s, {1e6 * seconds / side**2:.0f} µs a site")
        if side == 100:
            with TemporaryDirectory() as folder:
                writing = timed(lambda one, out: write_results(out, one, tables(one)), result, Path(folder))[1]
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
                2**20 if sys.platform == "darwin" else 2**10
            )
            print(f"  {OPENQUAKE_CPU_S / seconds:.0f} times as fast as OpenQuake, in {peak_mb:.0f} MB")
            print(f"  {OPENQUAKE_CPU_S / (seconds + writing):.0f} times with the {writing:.2f} s of writing every file")
    if find_spec("openquake"):
        result, ours = timed(run, **area_model(grid=grid(32, 32)))
        openquake_curves(result.resolved.sites[:1])
        theirs = timed(openquake_curves, result.resolved.sites)[1]
        print(f"32 x 32 sites in this run: OpenQuake {theirs:.0f} CPU s, smdb {ours:.2f} s, {theirs / ours:.0f} times")


if __name__ == "__main__":
    main()
