"""Isoseismal fits, their maps, and the conversion between intensity and motion."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyproj import Proj

from smdb.core.errors import SmdbError
from smdb.macroseismic.conversion import intensity_from_motion, intensity_from_peak, motion_from_intensity
from smdb.macroseismic.isoseismals import fit_isoseismals

TRUE = {
    "latitude": 38.3,
    "longitude": 22.2,
    "epicentral_intensity": 9.0,
    "depth_km": 10.0,
    "ellipticity": 0.75,
    "decay": 3.5,
}
PLANE = Proj(proj="aeqd", lat_0=TRUE["latitude"], lon_0=TRUE["longitude"], ellps="WGS84", units="km")


def true_intensity(latitude, longitude, azimuth):
    """The field in polar form, apart from the code that fits it."""
    east, north = PLANE(longitude, latitude)
    squeeze = 1 - (TRUE["ellipticity"] * np.cos(np.arctan2(east, north) - np.radians(azimuth))) ** 2
    distance = np.sqrt(TRUE["depth_km"] ** 2 + squeeze * (east**2 + north**2))
    return TRUE["epicentral_intensity"] - TRUE["decay"] * np.log10(distance / TRUE["depth_km"])


def survey(azimuth, count=400, noise=0.0, seed=1):
    random = np.random.default_rng(seed)
    radius, bearing = random.uniform(2, 140, count), random.uniform(0, 2 * np.pi, count)
    longitude, latitude = PLANE(radius * np.sin(bearing), radius * np.cos(bearing), inverse=True)
    felt = true_intensity(latitude, longitude, azimuth)
    return latitude, longitude, np.round(2 * random.normal(felt, noise)) / 2 if noise else felt


@pytest.mark.parametrize("azimuth", [20, 90, 155])
def test_an_exact_field_is_recovered(azimuth):
    fit = fit_isoseismals(*survey(azimuth), resamples=0)
    assert vars(fit.best) == pytest.approx(TRUE | {"azimuth": azimuth}, rel=2e-3)
    assert fit.rms < 1e-3 and not fit.at_limit


def test_an_epicentre_at_sea_is_found_from_one_side():
    latitude, longitude, felt = survey(60)
    ashore = latitude > 38.45
    best = fit_isoseismals(latitude[ashore], longitude[ashore], felt[ashore], resamples=0).best
    assert (best.latitude, best.longitude) == pytest.approx((38.3, 22.2), abs=0.005)


def test_the_bootstrap_is_as_wide_as_the_scatter_between_surveys():
    """With noise of half a degree, read to half degrees, and an azimuth beside the turn from 180 to 0."""
    fit = fit_isoseismals(*survey(178, noise=0.5), resamples=100)
    others = [vars(fit_isoseismals(*survey(178, noise=0.5, seed=seed), resamples=0).best) for seed in range(2, 22)]
    for name, true in (TRUE | {"azimuth": 178}).items():
        errors = np.array([one[name] for one in (vars(fit.best), *others)]) - true
        errors = (errors + 90) % 180 - 90 if name == "azimuth" else errors
        low, high = fit.intervals[name]
        print(name, f"bias {errors.mean():.3f}, scatter {errors.std():.3f}, bootstrap {(high - low) / 3.29:.3f}")
        assert abs(errors.mean()) < 3 * errors.std() / np.sqrt(errors.size), name
        assert 0.5 < (high - low) / 3.29 / errors.std() < 2, name


def test_fixed_values_stay_and_a_fit_at_a_limit_says_so():
    best = fit_isoseismals(*survey(60), decay=3.0, depth_km=5.0, resamples=0).best
    assert (best.decay, best.depth_km) == pytest.approx((3.0, 5.0))
    latitude, longitude, _ = survey(60)
    no_plateau = 8 - 2 * np.log10(np.hypot(*PLANE(longitude, latitude)))
    assert "depth_km" in fit_isoseismals(latitude, longitude, no_plateau, resamples=0).at_limit


def test_too_little_to_fit():
    with pytest.raises(SmdbError, match="12 places"):
        fit_isoseismals(*survey(60, count=11))
    with pytest.raises(SmdbError, match="less than a degree"):
        fit_isoseismals(*survey(60)[:2], np.full(400, 5.0))


@pytest.fixture
def surveyed(cli):
    """Half of the places are on the Greek scale. One has many reports whose mean is right, and some say nothing."""
    rows = [
        f"P{n},{lat:.5f},{lon:.5f},{felt + n % 2 / 2:.4f},{'greek-mm' if n % 2 else 'msk'}"
        for n, (lat, lon, felt) in enumerate(zip(*survey(60, count=60), strict=True))
    ]
    rows += [f"Twice,38.5,22.5,{true_intensity(38.5, 22.5, 60) + step:.4f},msk" for step in (-2, 2) * 5]
    rows += ["Coded,38.31,22.2,F,msk", "Unfelt,38.4,22.2,I,msk"]
    Path("events.csv").write_text("name,date,lat,lon,mw\n$quake$,1995-06-15,38.4,22.2,6.4\n")
    Path("felt.csv").write_text("\n".join(["place,lat,lon,intensity,scale", *rows]))
    cli.ok("ingest", "events.csv")
    cli.ok("ingest", "felt.csv", "--event", 1)
    return cli


def test_the_command_fits_one_value_a_place_on_one_scale(surveyed):
    result = surveyed.ok("intensity", "fit", "--event", 1, "--scale", "greek-mm", "--resamples", 5, "--format", "json")
    fitted = {row["parameter"]: row["value"] for row in result.rows}
    assert fitted == pytest.approx(TRUE | {"azimuth": 60, "epicentral_intensity": 9.5}, rel=2e-3)
    assert "61 places on Greek MM" in result.err


def test_points_without_a_scale_are_not_mixed_in(surveyed):
    Path("more.csv").write_text("place,lat,lon,intensity\nA,38,22,5\n")
    surveyed.ok("ingest", "more.csv", "--event", 1)
    result = surveyed("intensity", "fit", "--event", 1)
    assert result.status == 1 and "--scale" in result.err


def test_geojson_has_the_points_and_lines_of_equal_intensity(surveyed):
    surveyed.ok("intensity", "map", "field.geojson", "--event", 1)
    features = json.loads(Path("field.geojson").read_text(encoding="utf-8"))["features"]
    coded = next(one for one in features if one["properties"].get("locality") == "Coded")
    assert coded["geometry"]["coordinates"] == [22.2, 38.31] and coded["properties"]["intensity"] is None
    lines = [one for one in features if one["properties"]["kind"] == "isoseismal"]
    assert len(lines) >= 3
    for line in lines:
        longitude, latitude = np.array(line["geometry"]["coordinates"]).T
        assert true_intensity(latitude, longitude, 60) == pytest.approx(line["properties"]["intensity"], abs=0.005)


def test_figures(surveyed):
    surveyed.ok("intensity", "map", "map.svg", "--event", 1)
    surveyed.ok("intensity", "distance", "decay.svg", "--event", 1)
    assert "Fitted isoseismals" in Path("map.svg").read_text(encoding="utf-8")
    assert "61 places" in Path("decay.svg").read_text(encoding="utf-8")


def test_a_map_needs_no_fit(greece):
    greece.ok("georef", "--event", "Aigio")
    assert "No isoseismals" in greece.ok("intensity", "map", "map.png", "--event", "Aigio").err
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


def test_motion_to_intensity_as_shakemap_has_it(shared):
    table = pd.read_csv(shared / "oracles/wald1999_shakemap_values.csv")
    assert intensity_from_motion(table.pga_percent_g * 9.80665, table.pgv_cm_s) == pytest.approx(table.mmi, abs=0.03)


@pytest.mark.parametrize("measure", ["PGA", "PGV"])
def test_intensity_to_motion_and_back(measure):
    degrees = np.arange(2, 11, 0.25)
    motion = motion_from_intensity(degrees, measure, "Greek MM")
    assert intensity_from_peak(motion, measure, "Greek MM") == pytest.approx(degrees, abs=0.005)


def test_the_convert_command(cli):
    (row,) = cli.rows("intensity", "convert", "VI+", "--scale", "greek-mm", "--to", "ems-98")
    assert row == {
        "intensity": 6,
        "scale": "EMS-98",
        "pga": pytest.approx(123.85, abs=0.01),
        "pgv": pytest.approx(11.27, abs=0.01),
    }
    assert cli.rows("intensity", "convert", "--pga", 100)[0]["intensity"] == 5.66
    assert cli.rows("intensity", "convert", "--pgv", 1, "--scale", "greek-mm")[0]["intensity"] == 3.9
    for wrong in (["F"], ["13"], ["--pga", "0"], ["7", "--pga", "5"], []):
        assert cli("intensity", "convert", *wrong).status == 2
