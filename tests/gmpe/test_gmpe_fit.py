import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm
from threadpoolctl import threadpool_limits

from smdb.gmpe.builtin import builtin_models
from smdb.gmpe.fit import fit_measure
from smdb.gmpe.least_squares import UnresolvedError, decompose
from smdb.gmpe.measure import Measure
from smdb.gmpe.mixed import Grouping
from smdb.gmpe.observations import Observations, margaris_rule
from smdb.gmpe.predictors import Predictors
from smdb.gmpe.residuals import rank_models
from smdb.simulation.point_source import PointSource
from smdb.simulation.rvt import random_vibration_peaks
from smdb.site.amplification import class_response
from smdb.workflows.gmpe.fit import beside_published, choose_regression, fit_simulations

PGA = Measure("PGA")
TRUTH = {"constant": 4.16, "magnitude": 0.69, "spreading": -1.24, "site": 0.12}


@pytest.fixture(autouse=True)
def one_thread():
    """As the workflows run fits: idle BLAS threads spin on matrices this small."""
    with threadpool_limits(1):
        yield


def observations(events, stations, magnitude, km, values, **context):
    labels = {"record_id": np.arange(len(km)), "event_id": events, "station_id": stations}
    distances = dict.fromkeys(("repi", "rhyp", "rjb", "rrup"), km)
    return Observations(labels, Predictors.of(magnitude, None, **context), distances, {PGA: {"geomean": values}})


def synthetic(tau=0.0, phi_s2s=0.0, phi_ss=0.0, size=2000, earthquakes=200, sites=80, seed=1):
    """Records of Margaris's equation; with the design matrix at R0 = 6, and the true event terms."""
    random = np.random.default_rng(seed)
    events, stations = random.integers(earthquakes, size=size), random.integers(sites, size=size)
    magnitude, soil = random.uniform(4.5, 7, earthquakes)[events], random.integers(3, size=sites)[stations]
    km = np.exp(random.uniform(0, 5, size))
    design = np.column_stack([np.ones(size), magnitude, np.log(km + 6), soil])
    by_event = random.normal(0, tau, earthquakes)[events]
    ln_y = (
        design @ [*TRUTH.values()]
        + by_event
        + random.normal(0, phi_s2s, sites)[stations]
        + random.normal(0, phi_ss, size)
    )
    records = observations(events, stations, magnitude, km, np.exp(ln_y), site_class=np.array([*"BCD"])[soil])
    return records, design, by_event


def ln_y(records):
    return np.log(records.observed(PGA, "geomean"))


@pytest.mark.parametrize("method", ["one-step", "two-step"])
def test_least_squares_and_the_scan_recover_an_exact_model(method):
    fit = fit_measure(synthetic(size=300)[0], PGA, choose_regression(method=method))
    assert fit.coefficients == pytest.approx(TRUTH | {"r0_km": 6})


def test_one_step_agrees_with_statsmodels():
    records, design, _ = synthetic(phi_ss=0.7, size=300)
    fit = fit_measure(records, PGA, choose_regression(method="one-step", fixed={"r0_km": 6}))
    reference = sm.OLS(ln_y(records), design).fit()
    assert [fit.coefficients[term] for term in TRUTH] == pytest.approx(reference.params)
    assert [*fit.standard_errors.values()] == pytest.approx(reference.bse)
    assert fit.sigmas["sigma"] == pytest.approx(math.sqrt(reference.scale))
    assert fit.condition == pytest.approx(np.linalg.cond(design / np.linalg.norm(design, axis=0)))


def test_two_steps_are_two_regressions_with_honest_errors():
    records, design, _ = synthetic(phi_ss=0.7, size=200)
    regression = choose_regression(method="two-step", fixed={"r0_km": 6})
    fit = fit_measure(records, PGA, regression)
    slope, large = sm.OLS(ln_y(records), design).fit().params[1], design[:, 1] > 5
    rest = sm.OLS((ln_y(records) - slope * design[:, 1])[large], design[large][:, [0, 2, 3]]).fit().params
    assert [fit.coefficients[term] for term in TRUTH] == pytest.approx([rest[0], slope, *rest[1:]])

    random, repeats = np.random.default_rng(2), []
    for _ in range(400):
        records.values[PGA]["geomean"] = np.exp(random.normal(0, fit.sigmas["sigma"], 200))
        repeats.append([fit_measure(records, PGA, regression).coefficients[term] for term in TRUTH])
    assert np.std(repeats, axis=0) == pytest.approx([*fit.standard_errors.values()], rel=0.12)


def test_mixed_effects_recover_coefficients_and_variances():
    records, _, by_event = synthetic(0.4, 0.3, 0.5, size=6000, earthquakes=400, sites=150)
    fit = fit_measure(records, PGA, choose_regression())
    assert fit.coefficients["r0_km"] == pytest.approx(6, abs=1)
    fit = fit_measure(records, PGA, choose_regression(fixed={"r0_km": 6}))
    assert all(abs(fit.coefficients[term] - value) < 3 * fit.standard_errors[term] for term, value in TRUTH.items())
    # Three standard errors of a deviation from n groups are 3 / sqrt(2 n) of it.
    for name, value, groups in (("tau", 0.4, 400), ("phi_s2s", 0.3, 150), ("phi_ss", 0.5, 5400)):
        assert fit.sigmas[name] == pytest.approx(value, rel=3 / math.sqrt(2 * groups))
    assert fit.sigmas["sigma"] ** 2 == pytest.approx(fit.sigmas["tau"] ** 2 + fit.sigmas["phi"] ** 2)
    (result,) = rank_models([builtin_models()["margaris_2002"]], records, PGA)
    assert np.corrcoef(result.split.event_terms, by_event)[0, 1] > 0.9


def statsmodels_mixed(data, design, events, stations):
    frame = pd.DataFrame(
        {"y": data, "event": events, "station": stations} | {f"x{n}": x for n, x in enumerate(design.T)}
    )
    formula = "y ~ 0 + " + " + ".join(frame.columns[3:])
    parts = {"event": "0 + C(event)", "station": "0 + C(station)"}
    model = sm.MixedLM.from_formula(formula, frame, groups=np.ones(len(frame)), re_formula="0", vc_formula=parts)
    return model.fit(method="bfgs", gtol=1e-7)


@pytest.mark.parametrize(("earthquakes", "sites"), [(25, 12), (12, 25)])
def test_mixed_effects_agree_with_statsmodels(earthquakes, sites):
    records, design, _ = synthetic(0.4, 0.3, 0.5, 200, earthquakes, sites)
    events, stations = records.labels["event_id"], records.labels["station_id"]
    fit = Grouping(events, stations).fit(decompose(design, list(TRUTH)), ln_y(records))
    reference = statsmodels_mixed(ln_y(records), design, events, stations)
    assert fit.coefficients == pytest.approx(reference.fe_params, abs=1e-4)
    assert [fit.tau**2, fit.phi_s2s**2, fit.phi_ss**2] == pytest.approx([*reference.vcomp, reference.scale], rel=1e-3)
    assert fit.remainder == pytest.approx(reference.resid, abs=1e-3)


def test_mixed_effects_agree_with_statsmodels_on_the_flatfile(cli, shared):
    path = shared / "data" / "flatfile" / "esm_webservice_GR.csv"
    cli.ok("ingest", path)
    (row,) = cli.rows("gmpe", "fit", "--terms", "magnitude,spreading,vs30", "--fix", "h_km=7")
    table = pd.DataFrame(cli.sql("SELECT * FROM v_flatfile WHERE held_back = 0"))
    assert row["records"] == len(table) > 1100
    design = np.column_stack(
        [np.ones(len(table)), table.magnitude, np.log(np.hypot(table.repi_km, 7)), np.log(table.vs30 / 760)]
    )
    sites = pd.DataFrame(cli.sql("SELECT record_id, site_id FROM v_observation")).set_index("record_id").site_id
    reference = statsmodels_mixed(np.log(table.pga_geomean), design, table.event_id, sites[table.record_id].values)
    terms = ("constant", "magnitude", "spreading", "vs30")
    assert [row[term] for term in terms] == pytest.approx(reference.fe_params, abs=1e-3)
    assert [row[f"{term}_se"] for term in terms] == pytest.approx(reference.bse_fe, rel=0.02)
    assert [row[name] ** 2 for name in ("tau", "phi_s2s", "phi_ss")] == pytest.approx(
        [*reference.vcomp, reference.scale], rel=1e-3
    )


def test_a_variance_can_be_zero():
    records, design, _ = synthetic(0.4, 0, 0.5, 600, 30, 20)
    data, stations = ln_y(records), records.labels["station_id"]
    data -= pd.Series(data - design @ [*TRUTH.values()]).groupby(stations).transform("mean").to_numpy()
    assert Grouping(records.labels["event_id"], stations).fit(decompose(design, list(TRUTH)), data).phi_s2s < 0.03


def test_the_kythera_form_fits_one_earthquake():
    km, arc, soil = np.geomspace(80, 500, 30), np.resize(["back-arc", "along-arc"], 30), np.resize([*"BCD"], 30)
    log_y = 3.16 - 0.7 * np.log10(km) + np.where(arc == "back-arc", -0.00365, -0.00233) * km
    log_y += 0.276 * (soil == "C") + 0.448 * (soil == "D")
    records = observations(np.zeros(30), np.arange(30), 6.7, km, 10**log_y, arc=arc, site_class=soil)
    published = dict(builtin_models()["kythera_2006"].coefficients[PGA])
    assert fit_measure(records, PGA, choose_regression("kythera")).coefficients | {"sigma": 0.263} == pytest.approx(
        published
    )


@pytest.mark.parametrize(
    ("kept", "options", "message"),
    [
        (lambda r: r.labels["event_id"] == 3, {}, "every record has the same value for magnitude.*--fix magnitude="),
        (lambda r: r.context.site_class != "D", {"terms": ["class_c", "class_d"]}, "no record bears on class_d"),
        (
            lambda r: r.context.site_class != "B",
            {"terms": ["class_c", "class_d"]},
            "constant, class_c and class_d apart",
        ),
        (lambda r: r.labels["record_id"] < 4, {}, "need at least 5 records, and there are 4"),
        (lambda r: r.labels["event_id"] < 2, {}, "need more earthquakes than source terms"),
        (lambda r: r.context.magnitude < 5, {"method": "two-step"}, "above M 5, in the second step"),
        (lambda r: r.labels["record_id"] >= 0, {"form": "skarlatoudis"}, "mechanism is unknown for every record"),
    ],
)
def test_says_what_the_data_cannot_resolve(kept, options, message):
    records = synthetic(0.3, 0.3, 0.3, earthquakes=40)[0]
    with pytest.raises(UnresolvedError, match=message):
        fit_measure(records.take(kept(records)), PGA, choose_regression(**options))


def test_margaris_keeps_small_earthquakes_that_shook_a_station_hard():
    events, values = np.array([1, 1, 2, 2, 3]), np.array([50.0, 3, 48, 3, 1])
    records = observations(events, np.arange(5), [4, 4, 4.4, 4.4, 4.5], np.ones(5), values)
    assert margaris_rule(records).tolist() == [True, True, False, False, True]


def test_ranking_finds_the_true_model_and_the_trends_of_a_wrong_one():
    records = synthetic(0.4, 0.3, 0.49)[0]
    models = builtin_models()
    true, wrong = rank_models([models["margaris_stochastic"], models["margaris_2002"]], records, PGA)
    assert true.model.name == "margaris_2002"
    assert true.llh == pytest.approx(-np.log2(norm.pdf(ln_y(records), np.log(true.prediction.median), 0.7)).mean())
    assert all(abs(true.trends[name][0]) < 3 * true.trends[name][1] for name in ("magnitude", "distance"))
    assert wrong.trends["magnitude"][0] == pytest.approx(0.69 - 0.938, abs=3 * wrong.trends["magnitude"][1])
    split = true.split
    assert split.coefficients[0] + split.event_terms + split.site_terms + split.remainder == pytest.approx(true.total)


def test_simulations_reproduce_the_printed_model_only_without_q():
    without, damped = (
        pd.DataFrame(beside_published(fit_simulations("x", anelastic=q))).set_index("measure") for q in (False, True)
    )
    mean = without.mean_ln_ratio.abs().round(2)
    assert mean["PGA"] <= 0.06 and mean.iloc[1:5].max() <= 0.16 and mean["PSV(0.18)":].max() <= 0.03
    assert np.exp(-damped.ln_ratio_120_km).between(3, 5.1).all()


def test_classical_peaks_agree_with_pyrvt():
    pyrvt = pytest.importorskip("pyrvt")
    hz, periods, source = np.geomspace(0.01, 100, 1500), np.array([0.05, 0.3, 2]), PointSource(5.5)
    amplitudes, duration = source.spectrum(hz, [30]) * class_response("C")(hz), source.duration([30])
    motion = pyrvt.motions.RvtMotion(hz, amplitudes[0], duration[0], "BJ84")
    expected = [motion.calc_peak(), motion.calc_peak(1 / (2 * np.pi * hz)), *motion.calc_osc_accels(1 / periods)]
    peaks = random_vibration_peaks(hz, amplitudes, duration, periods, 0.05, (6, duration), "boore-joyner", "cartwright")
    assert np.r_[peaks.pga, peaks.pgv, peaks.psa[0]] == pytest.approx(expected, rel=2e-3)
