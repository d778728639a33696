"""The hazard integral against other programs, closed forms and sums over single ruptures."""

import math

import numpy as np
import pandas as pd
import pytest
from hazard_cases import (
    BOX,
    MYTILENE,
    PEER_FAULT,
    area_model,
    grid,
    misfit,
    openquake_grid,
    peer_case,
    probabilities,
    rates,
    run,
)
from pyproj import Geod
from scipy.integrate import quad
from scipy.stats import norm, truncnorm

from smdb.core.fault import FaultPlane
from smdb.core.geodesy import distance_km, moved
from smdb.core.polygon import inside
from smdb.core.seismic_source import Recurrence
from smdb.core.units import G_CM_S2
from smdb.gmpe.builtin import builtin_models
from smdb.gmpe.predictors import Predictors
from smdb.hazard.kernels import ring_shares
from smdb.hazard.rates import magnitude_rates

LEVELS = np.array([20.0, 100, 300, 600])


@pytest.mark.parametrize(("truncation", "name"), [(3, "3sigma"), (None, "untruncated")])
def test_mytilene_agrees_with_openquake(shared, truncation, name):
    table = pd.read_csv(shared / "oracles" / "psha" / "oq_mytilene_annual_poe.csv")
    got = probabilities(**area_model(truncation, sites=[MYTILENE]))[:, 0]
    for spacing in ("2km", "5km"):
        assert misfit(got, table[[f"PGA_{name}_{spacing}", f"SA(0.2)_{name}_{spacing}"]].to_numpy().T) < 0.02


def test_the_grid_agrees_with_openquake(shared):
    assert misfit(probabilities(**area_model(grid=grid(8, 12))), openquake_grid(shared)) < 0.02


@pytest.mark.parametrize("case", ["2", "5", "8a", "10", "11"])
def test_peer_set_1_agrees_with_nshmp_haz(shared, case):
    model, reference = peer_case(shared, case)
    got = probabilities(**model)[0]
    if model["truncation"] == 0:
        # At the foot of its step a curve is almost vertical, so its last point is compared by level: within 0.2%.
        above, below = (probabilities(**model | {"levels": np.multiply(model["levels"], f)})[0] for f in (0.998, 1.002))
        foot = (reference > 0) & (np.roll(reference, -1, axis=1) == 0)
        got = np.where(foot, np.clip(reference, below, above), got)
    assert misfit(got, reference) < 0.05
    assert got[reference <= 1e-5].max(initial=0) < 1.05e-5


def test_peer_case_11_is_the_sum_over_a_fine_grid(shared):
    """Outside the area, at 0.15 g, where nshmp-haz is farthest from smdb."""
    model = peer_case(shared, "11")[0]
    site, source = model["sites"][3], model["sources"][0]
    lat, lon = np.meshgrid(np.arange(37.09, 38.91, 0.002), np.arange(-123.15, -120.85, 0.0025))
    within = inside(source["polygon"], lat, lon)
    lat, lon = lat[within], lon[within]
    km = Geod(ellps="WGS84").inv(lon, lat, np.full(len(lat), site["longitude"]), np.full(len(lat), site["latitude"]))[2]
    areas, edges = np.histogram(km / 1e3, 4000, weights=np.cos(np.radians(lat)))
    m = (5.005 + np.arange(150) / 100)[:, None, None]
    ln_g = m - 0.624 - 2.1 * np.log(np.hypot((edges[1:] + edges[:-1]) / 2, np.c_[5:11]) + np.exp(1.29649 + 0.25 * m))
    chance = norm.sf((math.log(0.15) - ln_g) / (1.39 - 0.14 * m)).mean(axis=1) @ areas / areas.sum()
    expected = 0.0395 * np.average(chance, weights=10 ** (-0.9 * m.ravel()))
    assert rates(**model)[0, 3, 4] == pytest.approx(expected, rel=0.005)


def test_a_floating_rupture_without_scatter_has_its_closed_form():
    """PEER's case 2, on the fault: every rupture covers the site, so only the depth of its top counts."""
    in_g = np.array([0.3, 0.4, 0.5, 0.55, 0.6, 0.62])
    source = PEER_FAULT | {"recurrence": {"magnitude": 6, "slip_rate_mm_yr": 2}}
    sites = [{"latitude": 38.113, "longitude": -122}]
    got = rates(
        measures=["PGA"], levels=in_g * G_CM_S2, truncation=0, gmpes={"sadigh_1997": 1}, sites=sites, sources=[source]
    )
    reach_km = np.exp((5.376 - np.log(in_g)) / 2.1) - math.exp(2.79649)
    assert got[0, 0] == pytest.approx(0.016042517 * np.clip(reach_km / (12 - math.sqrt(50)), 0, 1), rel=0.005)


def test_the_foot_of_a_step_over_magnitudes_has_its_closed_form():
    """PEER's case 5 at 0.3 g, 10 km off the middle of the fault: ruptures that large fill nearly all of its depth."""
    source = PEER_FAULT | {"recurrence": {"a": 3.1292, "b": 0.9, "m_min": 6.3, "m_max": 6.5}}
    sites = [dict(zip(("latitude", "longitude"), moved(38.113, -122, 0, 10), strict=True))]
    got = rates(
        measures=["PGA"], levels=[0.3 * G_CM_S2], truncation=0, gmpes={"sadigh_1997": 1}, sites=sites, sources=[source]
    )
    m = 6.3 + 0.2 * (np.arange(20_000) + 0.5) / 20_000
    reach_km = np.exp((m - 0.624 - math.log(0.3)) / 2.1) - np.exp(1.29649 + 0.25 * m)
    deepest_top = np.sqrt(np.maximum(reach_km**2 - 100, 0))
    share = np.minimum(deepest_top / np.maximum(12 - np.sqrt(10 ** (m - 4) / 2), 1e-9), 1)
    assert got[0, 0, 0] == pytest.approx(0.2 * np.mean(0.9 * math.log(10) * 10 ** (3.1292 - 0.9 * m) * share), rel=0.02)


def exceeding(gmpe, magnitude, km, truncation=math.inf, **more):
    """The mean over ruptures at these distances, by the model's public interface."""
    cases = Predictors.of(magnitude, np.reshape(km, (-1, 1)), vs30=800, mechanism="normal", **more)
    result = builtin_models()[gmpe].predict("PGA", cases)
    return truncnorm.sf(np.log(LEVELS / result.median) / result.sigma_ln, -truncation, truncation)


def curves(source, gmpe, places, **more):
    sites = [{"latitude": latitude, "longitude": longitude, "vs30": 800} for latitude, longitude in places]
    return rates(measures=["PGA"], levels=LEVELS, gmpes={gmpe: 1}, sites=sites, sources=[source], **more)[0]


def assert_close(got, expected, tolerance):
    """As far down as hazard is ever read."""
    assert misfit(np.asarray(got), np.asarray(expected)) < tolerance


def test_a_point_is_cornells_integral():
    source = {"kind": "point", "latitude": 38, "longitude": 22, "depth_km": 12, "mechanism": "normal"}
    source["recurrence"] = {"a": 4, "b": 1, "m_min": 4.5, "m_max": 6.43}
    km = math.hypot(distance_km(38, 22, 38.1, 22.1), 12)

    def integrand(magnitude, level):
        median = G_CM_S2 * math.exp(-0.624 + magnitude - 2.1 * math.log(km + math.exp(1.29649 + 0.25 * magnitude)))
        return math.log(10) * 10 ** (4 - magnitude) * norm.sf(math.log(level / median) / (1.39 - 0.14 * magnitude))

    expected = [quad(integrand, 4.5, 6.43, args=(level,))[0] for level in LEVELS]
    assert curves(source, "sadigh_1997", [(38.1, 22.1)])[0] == pytest.approx(expected, rel=0.003)


# An L, listed clockwise; and places inside it, in its notch, on its corner and outside.
ELL = [[22, 38], [22, 38.6], [22.3, 38.6], [22.3, 38.3], [22.6, 38.3], [22.6, 38]]
AROUND = [(38.15, 22.15), (38.45, 22.45), (38.3, 22.3), (37.8, 22.9)]


def epicentres(count):
    lat, lon = np.meshgrid(*(start + 0.6 * (np.arange(count) + 0.5) / count for start in (38, 22)))
    within = (lat < 38.3) | (lon < 22.3)
    return lat[within], lon[within], np.cos(np.radians(lat[within]))


def test_a_concave_area_is_the_sum_of_its_points():
    source = {"kind": "area", "polygon": ELL, "depths": [[5, 1], [15, 3]], "mechanism": "normal"}
    source["recurrence"] = {"magnitude": 5.5, "annual_rate": 1}
    lat, lon, weights = epicentres(120)
    expected = []
    for place in AROUND:
        km = Geod(ellps="WGS84").inv(lon, lat, np.full(len(lat), place[1]), np.full(len(lat), place[0]))[2] / 1e3
        by_depth = [np.average(exceeding("sadigh_1997", 5.5, np.hypot(km, depth), 2), 0, weights) for depth in (5, 15)]
        expected.append(0.25 * by_depth[0] + 0.75 * by_depth[1])
    assert_close(curves(source, "sadigh_1997", AROUND, truncation=2), expected, 0.01)


@pytest.mark.parametrize(("gmpe", "kind"), [("akkar_bommer_2010", 0), ("sadigh_1997", 1)])
def test_ruptures_of_an_area_or_point_have_their_size_and_strike(gmpe, kind):
    source = {"depth_km": 4, "top_km": 1, "bottom_km": 20, "scaling": "wells_coppersmith_1994", "aspect_ratio": 2}
    source |= {"planes": [{"strike": 60, "dip": 50, "rake": -90}], "recurrence": {"magnitude": 6.8, "annual_rate": 1}}
    width = math.sqrt(10 ** (-2.87 + 0.82 * 6.8) / 2)
    # The rupture slides down to the top of the layer, so its upper edge is 3 km above the hypocentre.
    corner = FaultPlane(38.3, 22.3, 0, 60, 50, 0, 0).place(-width, -3 / math.tan(math.radians(50)))
    plane = FaultPlane(*corner, 1, 60, 50, 2 * width, width)
    at_point = [exceeding(gmpe, 6.8, plane.distances(*place)[kind])[0] for place in AROUND]
    assert_close(curves(source | {"kind": "point", "latitude": 38.3, "longitude": 22.3}, gmpe, AROUND), at_point, 0.015)

    lat, lon, weights = epicentres(60)
    expected = []
    for place in AROUND:  # moving the rupture one way is moving the site the other
        azimuth, _, metres = Geod(ellps="WGS84").inv(lon, lat, np.full(len(lat), place[1]), np.full(len(lat), place[0]))
        x, y, _ = Geod(ellps="WGS84").fwd(np.full(len(lat), 22.3), np.full(len(lat), 38.3), azimuth, metres)
        expected.append(np.average(exceeding(gmpe, 6.8, plane.distances(y, x)[kind]), 0, weights))
    assert_close(curves(source | {"kind": "area", "polygon": ELL}, gmpe, AROUND), expected, 0.02)


@pytest.mark.parametrize("gmpe", ["akkar_bommer_2010", "sadigh_1997", "margaris_2002"])
@pytest.mark.parametrize("kind", ["fault", "line"])
def test_a_fault_is_the_mean_of_its_floating_ruptures(gmpe, kind):
    dip, top, width = (45, 2, 12 * math.sqrt(2)) if kind == "fault" else (90, 8, 0)
    surface = FaultPlane(38, 22, 0, 70, dip, 40, 0)
    source = {"kind": kind, "trace": [[22, 38], surface.place(40, 0)[::-1]], "mechanism": "normal"}
    source |= {"dip": dip, "top_km": top, "bottom_km": 14} if kind == "fault" else {"depth_km": top}
    source["recurrence"] = {"magnitude": 6.2, "annual_rate": 1}
    length = 0.0138038 * math.exp(1.1512925 * 6.2)
    size = (length, min(math.pi * (0.029609 * math.exp(0.89801 * 6.2)) ** 2 / length, width))
    size = (0, 0) if gmpe == "margaris_2002" else size  # it takes the distance to the epicentre
    places = [surface.place(*where) for where in ((20, 6), (12, -6), (50, 3), (5, 60))]
    steps, slope = (np.arange(30) + 0.5) / 30, math.tan(math.radians(dip))
    km = [
        FaultPlane(*surface.place(along, depth / slope), depth, 70, dip, *size).distances(*np.transpose(places))
        for along in steps * (40 - size[0])
        for depth in np.unique(top + steps * (width - size[1]) * math.sin(math.radians(dip)))
    ]
    expected = [exceeding(gmpe, 6.2, own).mean(axis=0) for own in np.array(km)[:, int(gmpe == "sadigh_1997")].T]
    assert_close(curves(source, gmpe, places), expected, 0.015)


def test_a_rupture_follows_a_bent_trace():
    source = {"kind": "line", "trace": [[22, 38], [22.1, 38.05], [22.2, 38]], "depth_km": 5, "mechanism": "normal"}
    source["recurrence"] = {"magnitude": 7, "annual_rate": 1}  # longer than the trace, so it breaks all of it
    assert_close(
        curves(source, "akkar_bommer_2010", [moved(38.05, 22.1, 8, 0)]), exceeding("akkar_bommer_2010", 7, 8), 0.01
    )


def test_rings_share_a_square_exactly():
    east, north = np.array([[-1.0, 1, 1, -1]]), np.array([[-1.0, -1, 1, 1]])
    segments = 4 * (1.2**2 * math.acos(1 / 1.2) - math.sqrt(1.2**2 - 1))
    within = np.array([math.pi, math.pi * 1.2**2 - segments, 4]) / 4
    for sectors in (1, 8):
        shares = ring_shares(east, north, np.array([0, 1, 1.2, 2]), sectors)[0]
        np.testing.assert_allclose(shares.cumsum(axis=1), np.tile(within / sectors, (sectors, 1)))


def test_slip_is_balanced_by_moment():
    magnitudes, annual = magnitude_rates(
        Recurrence(b=0.9, m_min=0, m_max=6.5, m_max_uncertainty=0.3, slip_rate_mm_yr=2), 0.005, 300
    )
    assert annual @ 10 ** (1.5 * magnitudes + 16.05) == pytest.approx(3e11 * 300e10 * 0.2, rel=1e-3)
    peer = magnitude_rates(Recurrence(b=0.9, m_min=5, m_max=6.5, slip_rate_mm_yr=2), 0.1, 300)[1]
    assert peer.sum() == pytest.approx(10 ** (3.1292 - 4.5) - 10 ** (3.1292 - 5.85), rel=1e-3)


@pytest.mark.parametrize(("m_max", "least"), [(7.2, 6.7), (6.1, 6.0)])
def test_an_uncertain_maximum_is_uniform(m_max, least):
    magnitudes, annual = magnitude_rates(
        Recurrence(beta=2, m_min=6, m_max=m_max, m_max_uncertainty=0.5, annual_rate=3), 0.1
    )
    edge, top = m_max + 0.2, m_max + 0.5

    def share_above(maximum):
        return (math.exp(-2 * edge) - math.exp(-2 * maximum)) / (math.exp(-12) - math.exp(-2 * maximum))

    assert annual.sum() == pytest.approx(3)
    assert annual[magnitudes > edge].sum() == pytest.approx(
        3 * quad(share_above, edge, top)[0] / (top - least), rel=1e-3
    )


def test_motions_of_a_return_period_lie_on_the_curve_whatever_the_levels():
    model = area_model(sites=[MYTILENE]) | {"measures": ["PGA"], "levels": [5], "return_periods": [50, 475, 2475, 0.01]}
    result = run(**model)
    impossible, *motions = next(iter(result.curves.values())).motions[0, 0]
    assert 1 / rates(**model | {"levels": motions})[0, 0] == pytest.approx([50, 475, 2475], rel=0.005)
    assert math.isnan(impossible) and any("no value for 0.01 years" in note for note in result.notes)


def test_each_site_keeps_its_own_ground_in_any_number_of_jobs():
    sites = [
        MYTILENE | {"name": str(n), "vs30": (200, 800, 400, 410)[n % 4], "latitude": 39 + n / 50} for n in range(20)
    ]
    model = area_model(sites=sites) | {
        "measures": ["PGA"],
        "gmpes": {"boore_2021_greece": 1, "margaris_2002": 1},
        "sources": [BOX],
    }
    together = rates(**model)[0]
    np.testing.assert_allclose(
        together[:4], [rates(**model | {"sites": [site]})[0, 0] for site in sites[:4]], rtol=1e-12
    )
    np.testing.assert_allclose(rates(jobs=2, **model)[0], together, rtol=1e-12)


def test_a_bent_dipping_fault_from_nrml_agrees_with_openquake(shared):
    pytest.importorskip("openquake.hazardlib", reason="OpenQuake is not installed")
    from openquake.hazardlib import geo, nrml, site, sourceconverter
    from openquake.hazardlib.calc.hazard_curve import calc_hazard_curves
    from openquake.hazardlib.gsim.sadigh_1997 import SadighEtAl1997

    path, in_g = str(shared / "data" / "sources" / "Greek_Faults_SHARE_nrml04.xml"), [0.01, 0.05, 0.1, 0.2, 0.4, 0.8]
    places = [(22.35, 39.82), (22.25, 39.75), (22.42, 39.64), (22.8, 39.7), (22.3, 40.2)]
    groups = nrml.to_python(path, sourceconverter.SourceConverter(1, 0.25, width_of_mfd_bin=0.1)).src_groups
    (fault,) = (source for group in groups for source in group if source.name == "GRCS002")
    theirs = site.SiteCollection([site.Site(geo.Point(*place), 800, 100, 2) for place in places])
    reference = calc_hazard_curves([fault], theirs, {"PGA": in_g}, {fault.tectonic_region_type: SadighEtAl1997()}, 3)
    model = {"measures": ["PGA"], "levels": np.multiply(in_g, G_CM_S2), "truncation": 3, "gmpes": {"sadigh_1997": 1}}
    sites = [{"longitude": longitude, "latitude": latitude} for longitude, latitude in places]
    got = probabilities(**model, sites=sites, source_files=[{"path": path, "only": ["GRCS002"]}])[0]
    assert misfit(got, reference["PGA"]) < 0.02
