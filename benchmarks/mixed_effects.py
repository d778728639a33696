"""Mixed effects at every period of a flatfile, beside statsmodels: python benchmarks/mixed_effects.py [FLATFILE]

Both fit a constant, magnitude, spreading and Vs30 with crossed event and station terms, by REML, on one thread.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec
from threadpoolctl import threadpool_limits
from timing import shared

from smdb.gmpe.fit import fit_measure
from smdb.store.selection import Selection
from smdb.workflows.gmpe.fit import choose_regression
from smdb.workflows.observed.for_models import DataRules, flatfile_store, load_observations


def by_statsmodels(records, measure):
    context = records.context
    columns = [np.ones(len(records)), context.magnitude, np.log(np.hypot(records.distances_km["repi"], 7))]
    design = np.column_stack([*columns, np.log(context.velocity / 760)])
    groups = [records.labels[name] for name in ("event_id", "station_id")]
    members = [[(labels[:, None] == np.unique(labels)) * 1.0] for labels in groups]
    parts = VCSpec(["event", "station"], [[list(map(str, np.unique(labels)))] for labels in groups], members)
    with warnings.catch_warnings(action="ignore"):
        result = MixedLM(
            np.log(records.observed(measure, "geomean")), design, np.ones(len(records)), exog_vc=parts
        ).fit()
    return result.fe_params, np.sqrt([*result.vcomp, result.scale])


def main():
    path = Path(sys.argv[1]) if sys.argv[1:] else shared("data/flatfile/esm_webservice_GR.csv")
    with flatfile_store([path]) as store, store.read() as connection:
        records = load_observations(connection, DataRules(Selection(include_held_back=True)))[0]
    measures = sorted(measure for measure in records.values if measure.period_s)
    regression = choose_regression(terms=["magnitude", "spreading", "vs30"], fixed={"h_km": 7})
    with threadpool_limits(1):
        start = time.process_time()
        fits = [fit_measure(records, measure, regression) for measure in measures]
        ours = time.process_time() - start
        references = [by_statsmodels(records.take(fit.used), fit.measure) for fit in fits]
        theirs = time.process_time() - start - ours
    coefficients = [[fit.coefficients[term] for term in regression.free] for fit in fits]
    deviations = [[fit.sigmas[name] for name in ("tau", "phi_s2s", "phi_ss")] for fit in fits]
    apart = [
        np.abs(np.subtract(own, [one[n] for one in references])).max()
        for n, own in enumerate((coefficients, deviations))
    ]
    print(f"{len(measures)} periods, {len(records)} records")
    print(f"smdb {ours:.2f} CPU s, statsmodels {theirs:.1f} s: {theirs / ours:.0f} times as fast")
    print(f"greatest difference: {apart[0]:.1g} in a coefficient, {apart[1]:.1g} in a standard deviation")


if __name__ == "__main__":
    main()
