from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import EXSIM, dyna_record, write
from scipy import fft

import smdb
from smdb.adapters.exsim import read_exsim
from smdb.core.errors import InputError
from smdb.core.geodesy import distance_km
from smdb.core.moment import seismic_moment
from smdb.simulation import green
from smdb.simulation.finite_fault import ruptures
from smdb.simulation.model import Crust
from smdb.simulation.point_source import PointSource, effective_distance
from smdb.simulation.resolve import resolve
from smdb.simulation.scenario import Scenario
from smdb.simulation.sites import Target, listed_targets, offsets_km, site_response
from smdb.simulation.stochastic import simulate_sites, synthesiser
from smdb.site.amplification import SiteResponse, class_response
from smdb.workflows.simulation.simulate import read_scenario, scenario_names, simulate

CASES = ["a_lesvos2017_rise1", "a_lesvos2017_rise2", "b_kozani1995_rise2"]
SMSIM_CRUST = {"q": {"q0": 88, "exponent": 0.9, "minimum": 50}}


def scenario(**values):
    return resolve(Scenario.model_validate({"magnitude": 6.3, "output": {"periods": [0.1, 0.3, 1.0]}} | values), None)[
        0
    ]


def test_the_greek_path_and_source_are_as_printed():
    crust, hz = Crust(), np.array([0.1, 0.2, 0.6, 10])
    np.testing.assert_allclose(crust.quality(hz), [275, 275 / 4, 88 * 0.6**0.9, 88 * 10**0.9])
    moment = 10 ** (1.5 * 6 + 16.05)
    corner = 4.906e6 * 3.4 * (56 / moment) ** (1 / 3)
    source = 0.55 * 2 * 0.707 / (4 * np.pi * 2.7 * 3.4e5**3) * moment * (2 * np.pi * 10) ** 2 / (1 + (10 / corner) ** 2)
    by_hand = source / 30e5 * np.exp(-np.pi * 10 * 30 / (88 * 10**0.9 * 3.4))
    assert PointSource(6).spectrum(hz, 30)[-1] == pytest.approx(by_hand, rel=2e-4)
    hinged = Crust(spreading=((1, -1), (70, 0), (130, -0.5)))
    np.testing.assert_allclose(hinged.geometric_spreading([35, 100, 520]), [1 / 35, 1 / 70, 1 / 140])


def test_the_effective_distance_has_the_rms_attenuation():
    distances = np.array([[10.0, 20, 40]])
    assert effective_distance(Crust(q="none"), distances)[0] == pytest.approx(np.mean(distances**-2.0) ** -0.5)


@pytest.mark.parametrize("engine", ["point", "finite"])
def test_random_vibration_agrees_with_time_series(engine):
    given, sites = (
        scenario(engine=engine, trials=150),
        [Target(offset_km=(25, 30)), Target(offset_km=(-40, 0), site_class="D")],
    )
    series, theory = simulate_sites(given, sites), simulate_sites(given.changed(engine=f"{engine}-rvt"), sites)
    for name, tolerance in (("pga", 0.07), ("psa", 0.08), ("pgv", 0.15), ("fourier", 0.1)):
        np.testing.assert_allclose(getattr(theory, name), getattr(series, name), rtol=tolerance)


def test_a_few_shapes_give_the_same_trial_as_a_transform_for_each_subfault():
    given, offset = scenario(engine="finite", fault={"subfault_km": 2, "slip": "random"}), np.array([[8.0, 3.0]])
    rupture, site = ruptures(given)[0], class_response("C")
    maker = synthesiser(given, rupture, Target(), offset)
    ours = fft.irfft(maker.spectrum(np.random.default_rng(5)))

    random, hz = np.random.default_rng(5), fft.rfftfreq(maker.size, 0.005)
    spectra = rupture.source_spectra(hz, site) * given.crust.path(hz, rupture.distances(offset)[0]) * site(hz)
    starts = maker.bursts.arrival_s + rupture.rise_s * random.random(len(spectra)) - maker.start_s
    plain = np.zeros(maker.size)
    for spectrum, start, length in zip(spectra, starts, maker.bursts.length_s, strict=True):
        count = int(1.02 * length / 0.005)
        noise = fft.rfft(
            random.standard_normal(count) * maker.bursts.window((np.arange(count) + 0.5) * 1.02 / count), maker.size
        )
        plain += np.roll(fft.irfft(noise / np.sqrt(np.mean(np.abs(noise) ** 2)) * spectrum / 0.005), int(start / 0.005))
    np.testing.assert_allclose(ours, plain, atol=3e-3 * np.abs(plain).max())


@pytest.mark.parametrize("subfault_km", [1.5, 5])
def test_far_away_a_finite_fault_has_the_point_sources_moment_and_energy(subfault_km):
    given = scenario(engine="finite", fault={"subfault_km": subfault_km}, ground={"kappa_s": 0.01})
    hz = np.array([0.001, 10])
    summed = np.sqrt((ruptures(given)[0].source_spectra(hz, SiteResponse(kappa_s=0.01)) ** 2).sum(axis=0))
    np.testing.assert_allclose(summed, PointSource(6.3, crust=Crust(q="none")).spectrum(hz, 1), rtol=0.06)


@pytest.mark.parametrize("case", CASES)
def test_subfaults_equal_exsims(shared, case):
    given = resolve(read_exsim(shared / "oracles/exsim" / case / "case.par")[0], None)[0]
    theirs = pd.read_csv(shared / "oracles/exsim" / case / "subfaults.csv").sort_values(["site", "j_dip", "i_strike"])
    (rupture,), targets = ruptures(given), listed_targets(given, given.sites)
    for site, target in enumerate(targets):
        offset = offsets_km(given, [target])
        bursts = synthesiser(given, rupture, target, offset).bursts
        ours = {
            "n_active": rupture.active,
            "f0_hz": rupture.corners_hz,
            "H": rupture.scaling(site_response(given.ground, "B")),
        }
        ours |= {"rise_s": rupture.rise_s, "r_km": rupture.distances(offset)[0], "rupture_delay_s": rupture.delay_s}
        for name, values in (ours | {"arrival_s": bursts.arrival_s, "duration_s": bursts.length_s}).items():
            np.testing.assert_allclose(values, theirs[name][theirs.site == site + 1], rtol=1e-4, err_msg=name)


@pytest.mark.parametrize("case", CASES)
def test_means_are_within_four_combined_standard_errors_of_exsims(cli, shared, case):
    folder = shared / "oracles/exsim" / case
    cli.ok("simulate", folder / "case.par", "--out", "out")
    assert not Path("smdb.sqlite").exists()
    peaks, spectra = (pd.read_csv(f"out/{name}.csv") for name in ("peaks", "spectra"))
    their_peaks, their_spectra = (pd.read_csv(folder / f"{name}.csv") for name in ("peaks", "spectra"))
    np.testing.assert_allclose(spectra[["site", "period_s"]], their_spectra[["site", "period_s"]], rtol=1e-4)
    for ours, theirs, name in (
        (peaks, their_peaks, "pga"),
        (peaks, their_peaks, "pgv"),
        (spectra, their_spectra, "psa"),
    ):
        error = np.hypot(ours[f"{name}_sigma_ln"], theirs[f"{name}_ln_sd"]) / 10
        assert (np.abs(np.log(ours[name] / theirs.filter(like=f"{name}_geomean").iloc[:, 0])) < 4 * error).all()
    assert (
        np.abs(np.log(spectra.fas / their_spectra.fas_rms_cm_s)) < 4 * np.sqrt(2) * their_spectra.fas_rms_rel_se
    ).all()


@pytest.mark.parametrize(
    ("correction", "column"), [("none", "rv_none"), ("boore-joyner", "rv_bj84"), ("boore-thompson", "rv_bt15")]
)
def test_random_vibration_equals_smsims(shared, correction, column):
    motions, fas = (pd.read_csv(shared / "oracles/smsim" / name) for name in ("motions.csv", "fas.csv"))
    source, site = PointSource(6.3, 56, Crust(**SMSIM_CRUST)), class_response("B", 0.048)
    ours = source.peaks([10, 30, 100], site, motions.period_s.unique()[2:], rms_duration=correction)
    np.testing.assert_allclose(np.c_[ours.pgv, ours.pga, ours.psa].ravel(), motions[column], rtol=0.01)
    hz = fas.freq_hz.unique()
    np.testing.assert_allclose((source.spectrum(hz, [10, 30, 100]) * site(hz)).ravel(), fas.fas_cm_s, rtol=1e-3)


def test_point_source_time_series_are_within_five_percent_of_smsims(shared):
    motions = pd.read_csv(shared / "oracles/smsim/motions.csv")
    given = scenario(
        engine="point", depth_km=0, trials=2500, crust=SMSIM_CRUST, ground={"site_class": "B", "kappa_s": 0.048}
    )
    given = given.changed(output={"periods": motions.period_s.unique()[2:].tolist(), "method": "piecewise-linear"})
    ours = simulate_sites(given, [Target(offset_km=(km, 0)) for km in (10, 30, 100)])
    np.testing.assert_allclose(np.c_[ours.pgv, ours.pga, ours.psa].ravel(), motions.td_geomean, rtol=0.05)


def test_an_exsim_file_with_its_other_options(cli):
    write("amps.txt", "! amplification\n2\n0.1 1.0\n10 2.0\n")
    write("empirical.txt", "1\n1.0 1.0 0.1\n")
    write("slip.txt", "1 2 3 4\n0 0 1 1\n")
    given = read_exsim(write("c.par", EXSIM))[0]
    length = 10 ** (-2.57 + 0.62 * 6) * 0.7 ** (1 / 3)
    assert (given.fault.length_km, given.sites[0].north_km, given.sites[0].east_km) == pytest.approx(
        (length, length / 2, 20)
    )
    assert given.ground.amplification[2][0][1] == pytest.approx(1.054, abs=1e-3)
    found = ruptures(resolve(given, None)[0])
    assert len(found) == 3
    np.testing.assert_allclose(found[0].moments, seismic_moment(6) * np.array([1, 2, 3, 4, 0, 0, 1, 1]) / 12)
    cli.ok("simulate", "c.par", "--out", "out")
    assert pd.read_csv("out/spectra.csv").period_s.tolist() == [10, 1, 0.1]
    for old, new, message in (
        (" 3.7 2.8", " 3.7", "c.par:13: 2 numbers are expected"),
        (" 0 2.0 1.571", " 1 2.0 1.571", "c.par:37: the analytic"),
    ):
        with pytest.raises(InputError, match=message):
            read_exsim(write("c.par", EXSIM.replace(old, new)))


def test_a_seed_gives_the_same_for_any_number_of_jobs():
    sites = [{"distance_km": 10 + km, "azimuth": 40 * km} for km in range(5)]
    given = scenario(
        engine="finite",
        trials=2,
        sites=sites,
        fault={"hypocentre_km": "random", "random_hypocentres": 2, "slip": "random"},
    )
    one, two, other = (
        simulate(None, given.changed(seed=seed), jobs=jobs).motions for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    np.testing.assert_array_equal(one.psa, two.psa)
    assert not np.allclose(one.psa, other.psa)
    np.testing.assert_allclose(one.epicentral_km, [10, 11, 12, 13, 14])


@pytest.mark.both_engines
def test_what_a_scenario_leaves_out_comes_from_the_event_and_is_printed(greece):
    told = greece.ok(
        "simulate", write("s.toml", 'event = 2017-06-12\nengine = "finite"'), "--out", "out", "--trials", 2
    ).err
    for line in (
        "magnitude = 6.3  # the event's",
        "fault.strike = 125.0  # the event's",
        "stress_bar = 56.0  # default",
        "Stored as run 1",
    ):
        assert line in told
    peaks = pd.read_csv("out/peaks.csv")
    np.testing.assert_allclose(
        peaks.repi_km,
        [distance_km(38.848, 26.311, *place) for place in peaks[["latitude", "longitude"]].values],
        atol=0.1,
    )
    assert greece.value("SELECT value FROM v_simulation WHERE site = '3527' AND measure = 'PGA'") == pytest.approx(
        peaks.pga[0]
    )
    assert greece.value("SELECT COUNT(*) FROM v_measure") == 8
    with smdb.open() as db:
        run = db.simulate(
            {"magnitude": 6, "engine": "point", "trials": 1, "sites": [{"name": "here", "distance_km": 20}]}
        )
        (trace,) = db.synthetic(run, "here")
        stored = db.sql("SELECT value FROM v_simulation WHERE run_id = :run AND measure = 'PGA'", run=run).value[0]
    assert (np.abs(trace.data).max(), trace.stats.smdb.synthetic, trace.stats.units) == (
        pytest.approx(stored),
        True,
        "cm/s2",
    )


def test_a_grid(cli):
    grid = "magnitude = 6\nlatitude = 38\nlongitude = 22\n"
    grid += "grid = { south = 37.9, north = 38.1, west = 21.9, east = 22.1, step_degrees = 0.1 }"
    cli.ok("simulate", write("g.toml", grid), "--out", "out")
    assert pd.read_csv("out/peaks.csv").set_index("site").pga.idxmax() == 5


def test_the_shipped_scenarios_run(greece):
    greece.ok("georef")
    for name in set(scenario_names()) - {"crete_m78"}:
        greece.ok("simulate", name, "--out", name, "--trials", 60 if name == "lesvos_2017" else 1)
    rock, stiff, soft = pd.read_csv("lesvos_2017/peaks.csv").pga
    assert (stiff / rock, soft / rock) == pytest.approx((361 / 208, 529 / 208), rel=0.12)
    assert len(scenario_names()) == 9


def crete(**element):
    return resolve(read_scenario("crete_m78")[0], None)[0].changed(element={"magnitude": 6.1} | element)


@pytest.mark.parametrize(("stress_ratio", "count"), [(1, 7), (3, 5)])
def test_the_greens_function_sum_has_the_moment_ratio_at_low_frequency(stress_ratio, count):
    summed = green.summation(crete(stress_ratio=stress_ratio, start=(1, 1)), np.array([[-4000.0, 4000.0]]), 5657)
    ratio = np.abs(summed.transfer(np.r_[1e-5, np.linspace(5, 20, 400)], np.random.default_rng(0)))
    assert (summed.count, summed.rise_s) == (count, pytest.approx(6.4, abs=0.05))
    assert ratio[0] == pytest.approx(stress_ratio * count**3, rel=0.01)
    assert np.sqrt(np.mean(ratio[1:] ** 2)) == pytest.approx(stress_ratio * count, rel=0.15)


def test_delays_crowd_ahead_of_the_rupture_and_spread_behind_it():
    unilateral = crete(start=(1, 4)).changed(fault={"strike": 0, "width_km": 1})
    ahead, behind = (
        np.ptp(green.summation(unilateral, np.array([[north, 0.0]]), 5000).delays_s) for north in (5e3, -5e3)
    )
    assert behind / ahead == pytest.approx((1 + 0.8) / (1 - 0.8), rel=0.02)


def test_a_station_ahead_of_the_rupture_gets_stronger_and_shorter_shaking(cli):
    dyna_record("in", MAGNITUDE_W=4.5, STATION_LATITUDE_DEGREE=40.3, STATION_LONGITUDE_DEGREE=22.2)
    cli.ok("ingest", "in")
    cli.ok("process")
    big = {
        "engine": "egf",
        "event": 1,
        "magnitude": 6.5,
        "trials": 4,
        "fault": {"strike": 0, "dip": 90},
        "output": {"periods": [1.0]},
    }
    with smdb.open() as db:
        towards, away = (db.simulate(big | {"element": {"record": 1, "start": [along, 5]}}) for along in (1, 10))
        psa = db.sql("SELECT value FROM v_simulation WHERE measure = 'PSA' ORDER BY run_id").value
        assert psa[0] > psa[1]
        assert len(db.synthetic(towards, "LAR1")) == 3
        assert len(db.synthetic(towards, 1)[0]) < len(db.synthetic(away, 1)[0])


def test_the_cretan_scenario_runs_on_a_record_of_its_element(cli):
    crete = {
        "EVENT_DATE_YYYYMMDD": 19940523,
        "EVENT_LATITUDE_DEGREE": 35.54,
        "EVENT_LONGITUDE_DEGREE": 24.7,
        "EVENT_DEPTH_KM": 74,
    }
    dyna_record("in", STATION_LATITUDE_DEGREE=35.33, STATION_LONGITUDE_DEGREE=25.1, **crete)
    cli.ok("ingest", "in")
    assert "has no processed record" in cli("simulate", "crete_m78", "--out", "out").err
    cli.ok("process")
    cli.ok("simulate", "ingest/scenarios/crete_m78.toml", "--out", "out", "--trials", 2)
    assert 3 < pd.read_csv("out/peaks.csv").pga[0] / 90 < 15


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("magnitude = 6\nstres_bar = 5", "s.toml:2: stres_bar: unknown key; did you mean stress_bar?"),
        ("sites = [{ distance_km = 5 }]", "needs a magnitude"),
        ("magnitude = 6\nsites = [{ latitude = 38, longitude = 22 }]", "need the scenario's latitude"),
        ("magnitude = 6", "needs a list of sites"),
        (
            'magnitude = 6\nengine = "finite"\nsites = [{ distance_km = 5 }]\nfault.slip = [[1, 2]]',
            "fault.slip needs 4 rows",
        ),
    ],
)
def test_a_bad_scenario_says_what_it_needs(cli, text, message):
    result = cli("simulate", write("s.toml", text), "--out", "out")
    assert (result.status, message in result.err) == (1, True), result.err


def test_a_greens_function_sum_says_what_moment_it_has_and_refuses_a_single_subfault(cli):
    dyna_record("in")
    cli.ok("ingest", "in")
    cli.ok("process")
    scenario = 'engine = "egf"\nmagnitude = {}\nelement = {{ record = 1 }}\n'
    assert "too near the target's size" in cli("simulate", write("s.toml", scenario.format(6.6)), "--out", "out").err
    # Mw 7 has 11.2 times the moment of Mw 6.3, and 2³ is 71% of that.
    assert (
        "N = 2 subfaults a side, which sum to 71%"
        in cli("simulate", write("s.toml", scenario.format(7)), "--out", "out").err
    )
