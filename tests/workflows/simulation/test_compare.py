"""Comparison and inversion, on data made from a known model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import dyna, write

import smdb
from smdb.core.geodesy import moved
from smdb.macroseismic.conversion import intensity_from_motion
from smdb.simulation.scenario import Scenario
from smdb.workflows.simulation.simulate import simulate

SOURCE = {"magnitude": 6.4, "latitude": 38.4, "longitude": 22.2, "depth_km": 12, "fault": {"strike": 277, "dip": 33}}


def observe(cli, stress=56, noise=0.0, stations=12, places=300, **model):
    """Tables of peaks and intensities around Aigio, from a simulation with random scatter."""
    random = np.random.default_rng(3)
    spots = [moved(38.4, 22.2, *random.uniform(-45, 45, 2)) for _ in range(stations + places)]
    sites = [{"latitude": latitude, "longitude": longitude} for latitude, longitude in spots]
    scenario = Scenario.model_validate(
        SOURCE | {"stress_bar": stress, "sites": sites, "output": {"periods": [0.3]}} | model
    )
    motions = simulate(None, scenario).motions
    table = pd.DataFrame(sites).assign(name=[f"P{n}" for n in range(len(sites))])
    scatter = np.exp(0.5 * noise * random.normal(size=(3, len(sites))))
    peaks = {"pga_geomean_gal": motions.pga, "pgv_geomean_cm_s": motions.pgv, "psa_0.3_geomean_gal": motions.psa[:, 0]}
    table.assign(
        **{name: values * factor for (name, values), factor in zip(peaks.items(), scatter, strict=True)}
    ).rename(columns={"name": "station"})[:stations].to_csv("peaks.csv", index=False)
    felt = intensity_from_motion(motions.pga, motions.pgv) + 0.5 + 0.5 * noise * random.normal(size=len(sites))
    table.assign(intensity=felt.round(4))[stations:].to_csv("felt.csv", index=False)
    cli.ok("ingest", "peaks.csv", "felt.csv", "--event", "Aigio", "--scale", "greek-mm")


def test_intensities_follow_shakemaps_routine(shared):
    table = pd.read_csv(shared / "oracles/wald1999_shakemap_values.csv")
    np.testing.assert_allclose(intensity_from_motion(table.pga_percent_g * 9.81, table.pgv_cm_s), table.mmi, atol=0.03)


def test_data_from_the_model_itself_leave_no_residual(greece):
    observe(greece)
    result = greece("compare", "--event", "1995-06-15", "--out", "out", "--format", "json", "--save")
    assert {row["measure"] for row in result.rows} == {"PGA", "PGV", "PSA", "intensity"}
    assert max(abs(row["residual"]) for row in result.rows) < 2e-3
    assert "4 intensity points without coordinates" in result.err
    assert {path.name for path in Path("out").iterdir()} == {
        "residuals.csv",
        "summary.csv",
        "residuals.png",
        "overlays.png",
        "maps.png",
    }
    assert greece.value("SELECT COUNT(DISTINCT site) FROM v_simulation") == 312


@pytest.mark.both_engines
def test_bias_has_the_sign_of_observed_over_predicted_in_every_group(greece, unrendered):
    observe(greece, stress=200, places=20)
    rows = greece.rows("compare", "--event", "Aigio", "--summary")
    assert {"all", "20-50 km", "class unknown"} <= {row["group"] for row in rows}
    assert all(row["bias"] > 0.3 for row in rows)


def test_a_synthetic_gets_its_records_filter_and_band(cli, unrendered):
    scenario = Scenario.model_validate(
        {"engine": "point", "magnitude": 6.3, "depth_km": 8, "trials": 1, "sites": [{"distance_km": 22.5, "vs30": 300}]}
    )
    dyna("a.asc", simulate(None, scenario).motions.synthetics[0].samples, SAMPLING_INTERVAL_S=0.005)
    cli.ok("ingest", "a.asc")
    predicted = []
    for corner in (0.05, 1.0):
        cli.ok("review", 1, "--highpass", corner, "--lowpass", 15)
        rows = cli.rows("compare", "--event", 1)
        predicted.append(next(row["predicted"] for row in rows if row["measure"] == "PGV"))
        assert max(abs(row["residual"]) for row in rows if row["period_s"] is None) < 0.5
    assert predicted[1] < 0.6 * predicted[0]
    assert sorted({row["period_s"] for row in rows} - {None}) == [0.1, 0.2, 0.3]


def test_an_earthquake_without_data_says_what_is_missing(greece):
    assert "nothing to compare with. Left out: 4 intensity points" in greece("compare", "--event", "Aigio").err
    assert "no located intensities" in greece("invert", "--event", "Lesvos", "--use", "both").err


@pytest.mark.parametrize("method", ["point-rvt", "finite-rvt"])
def test_the_inversion_recovers_a_known_stress_from_noisy_data(greece, method):
    observe(greece, 120, noise=1, stations=40, engine=method)
    rows = greece.rows(
        "invert",
        "--event",
        "Aigio",
        "--scenario",
        write("s.toml", f'engine = "{method.removesuffix("-rvt")}"'),
        "--out",
        "out",
    )
    assert [row["use"] for row in rows] == ["intensity", "records", "both"]
    for row in rows:
        assert row["stress_bar"] == pytest.approx(120, rel=0.15)
        assert row["scatter_low_bar"] < row["stress_bar"] < row["scatter_high_bar"] < 1.5 * row["scatter_low_bar"]
    # Motion goes about as stress to the power 0.7, so the model's error of 0.3 alone spans exp(2 x 1.645 x 0.3 / 0.7).
    by_intensity, by_records, _ = (row["high_bar"] / row["low_bar"] for row in rows)
    assert by_records == pytest.approx(4.1, rel=0.2) and by_intensity > 2 * by_records
    assert (rows[2]["intensity_scatter"], rows[2]["records_scatter"]) == pytest.approx((0.5, 0.5), abs=0.07)
    assert len(pd.read_csv("out/misfit.csv")) == 3 * 301


def test_a_best_value_on_the_edge_is_said(greece):
    observe(greece, 300, places=10)
    result = greece("invert", "--event", "Aigio", "--use", "records", "--stress", 10, 100, "--format", "json")
    assert [(row["stress_bar"], row["on_edge"]) for row in result.rows] == [(100, "stress")]
    assert "on the edge of its range" in result.err


def test_rival_faults_are_ranked_and_a_search_finds_a_moved_source(greece):
    north, east = moved(38.4, 22.2, 6, -5)
    observe(greece, noise=0.2, places=100, engine="finite-rvt", latitude=north, longitude=east)
    for name, strike in (("across", 7), ("along", 277)):
        write(f"{name}.toml", f'engine = "finite"\nlatitude = {north}\nlongitude = {east}\nfault.strike = {strike}')
    ranked = greece.rows(
        "invert", "--event", "Aigio", "--use", "both", "--scenario", "across.toml", "--scenario", "along.toml"
    )
    assert [(row["rank"], row["scenario"]) for row in ranked] == [(1, "along"), (2, "across")]
    search = (
        "--use",
        "intensity",
        "--vary",
        "hypocentre,position,kappa",
        "--samples",
        80,
        "--scenario",
        write("f.toml", 'engine = "finite"'),
    )
    (best,) = greece.rows("invert", "--event", "Aigio", *search)
    assert (best["north_km"], best["east_km"]) == pytest.approx((6, -5), abs=3)


def test_one_recording_under_two_codes_counts_once_and_a_distant_namesake_is_reported(greece, unrendered):
    rows = ["KORA,37.9386,22.9306,20", "PATA,38.243,21.733,44", "PAT3,38.254,21.738,41"]
    peaks = write("peaks.csv", "\n".join(["station,lat,lon,pga_geomean_gal", *rows, "ZAK1,37.785,21.9,1"]))
    assert "another station ZAK1 is stored 88 km away" in greece("ingest", peaks, "--event", "Aigio").err
    greece.ok("ingest", write("other.csv", "station,lat,lon,pga_geomean_gal\nKOR,37.93,22.93,21"), "--event", "Aigio")
    result = greece("compare", "--event", "Aigio", "--format", "json")
    assert {row["site"] for row in result.rows} == {"KORA", "PATA", "PAT3"}
    assert "1 record held back" in result.err  # the misplaced ZAK1
    assert "1 record reported again" in result.err
    ranked = greece("gmpe", "residuals", "margaris_2002", "--event", "Aigio")
    assert "1 record left out: reported again" in ranked.err


def test_a_model_stands_in_for_the_simulation(greece, unrendered):
    observe(greece, places=20)
    options = "--event", "Aigio", "--out", "out", "--code", "eak2000:II:B"
    rows = greece.rows("compare", *options, "--model", "akkar_bommer_2010")
    assert {row["measure"] for row in rows} == {"PGA", "PGV", "PSA", "intensity"}
    for row in rows[:3]:
        measure = f"PSA({row['period_s']})" if row["period_s"] else row["measure"]
        case = "--magnitude", 6.4, "--distance", row["repi_km"], "--site-class", "C", "--mechanism", "normal"
        (alone,) = greece.rows("gmpe", "predict", "akkar_bommer_2010", "--measure", measure, *case)
        assert row["predicted"] == pytest.approx(alone["median"], rel=1e-3)
    assert Path("out/maps.png").exists()
    assert greece("compare", "--event", "Aigio", "--model", "akkar_bommer_2010", "--save").status == 2


def felt_far_and_wide(cli, reported):
    """Intensities out to 200 km from a stress of 100 bar. `reported` says what is listed of each, or NaN."""
    random = np.random.default_rng(5)
    spots = [moved(38.4, 22.2, *random.uniform(-140, 140, 2)) for _ in range(1500)]
    sites = [{"latitude": latitude, "longitude": longitude} for latitude, longitude in spots]
    scenario = Scenario.model_validate(SOURCE | {"stress_bar": 100, "sites": sites, "output": {"periods": []}})
    motions = simulate(None, scenario).motions
    felt = intensity_from_motion(motions.pga, motions.pgv) + 0.8 * random.normal(size=len(sites))
    table = pd.DataFrame(sites).assign(name=[f"P{n}" for n in range(len(sites))], intensity=reported(felt.round(2)))
    table.dropna().to_csv("felt.csv", index=False)
    cli.ok("ingest", "felt.csv", "--event", "Aigio", "--scale", "mmi")
    return felt


def stress_from_intensities(cli, *options):
    (row,) = cli.rows("invert", "--event", "Aigio", "--use", "intensity", "--max-distance", 300, *options)
    return row["stress_bar"]


def test_places_that_did_not_report_do_not_raise_the_stress(greece):
    felt = felt_far_and_wide(greece, lambda felt: np.where(felt >= 4, felt, np.nan))
    assert felt[felt >= 4].size < 0.6 * felt.size
    plain = [row["residual"] for row in greece.rows("compare", "--event", "Aigio") if row["repi_km"] > 120]
    assert np.mean(plain) > 0.8  # what the listed ones alone suggest: four times the stress and more
    assert stress_from_intensities(greece) == pytest.approx(100, rel=0.2)


def test_a_least_intensity_does_not_raise_the_stress(greece):
    felt_far_and_wide(greece, lambda felt: np.maximum(felt, 1))
    assert stress_from_intensities(greece, "--min-intensity", 4.5) == pytest.approx(100, rel=0.2)


def test_not_felt_lowers_the_stress(greece, unrendered):
    observe(greece, 100, noise=1, stations=1, places=25)
    before = stress_from_intensities(greece)
    rows = [f"Q{n},{38.4 + 0.05 * n},23.6,{'NF' if n % 2 else 'I'}" for n in range(10)]
    greece.ok(
        "ingest", write("none.csv", "\n".join(["name,lat,lon,intensity", *rows])), "--event", "Aigio", "--scale", "mmi"
    )
    assert stress_from_intensities(greece) < 0.7 * before
    assert "10 intensity points of degree I" in greece("compare", "--event", "Aigio").err
    unfelt = [row for row in greece.rows("compare", "--event", "Aigio", "--region", "aegean") if row["observed"] == 1]
    assert len(unfelt) == 10 and all(row["residual"] < 0 for row in unfelt)


@pytest.mark.parametrize("prediction", [(), ("--model", "akkar_bommer_2010")])
def test_the_limit_of_distance_holds_for_intensities_too(greece, unrendered, prediction):
    observe(greece, places=60)

    def farthest(*options):
        result = greece("compare", "--event", "Aigio", *prediction, *options, "--format", "json")
        assert "intensity points beyond" in result.err
        return [
            max(row["repi_km"] for row in result.rows if (row["source"] == "felt") == felt) for felt in (False, True)
        ]

    assert max(farthest("--max-distance", 40)) <= 40
    records, felt = farthest("--max-distance", 55, "--max-intensity-distance", 25)
    assert felt <= 25 < records <= 55


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        ({}, "1.5 to 2.7 times too low"),
        ({"stress_bar": 150}, "too fast beyond 100 km"),
        ({"region": "aegean"}, None),
        ({"crust": {"q": "none"}}, None),
    ],
)
def test_a_comparison_says_where_the_values_of_1998_are_biased(greece, scenario, said):
    with smdb.open() as db:
        notes = [note for note in db.compare("Lesvos", scenario or None).notes if "values of 1998" in note]
    assert [said in note for note in notes] == [True] * bool(said)
