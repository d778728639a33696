"""Records against a model, their earthquake's other stations and a second sensor."""

from dataclasses import replace

import numpy as np
import pytest

from smdb.gmpe.expected import ln_pga
from smdb.gmpe.outliers import Peaks, Recorded, outside_flags_of, reported_flags


def network(count=12, factor=1.0):
    kilometres = np.geomspace(15, 150, count)
    pgas = factor * np.exp(ln_pga(5.5, kilometres, 10) + 0.5 * (-1) ** np.arange(count))
    return [
        Peaks(n, n, f"S{n}", "HL", (38 + km / 111, 22.0), km, pga, pga / 20)
        for n, (km, pga) in enumerate(zip(kilometres, pgas, strict=True))
    ]


def scaled(one, factor, **more):
    return replace(one, pga=one.pga * factor, pgv=one.pgv * factor, **more)


def verdicts(records):
    flags, backwards = outside_flags_of([Recorded(5.5, 10, records), Recorded(5.5, 10, records[::-1])])
    assert {flag.grade for own in flags.values() for flag in own} <= {"check"}
    assert flags == backwards
    return {key: {flag.flag for flag in own} for key, own in flags.items() if own}


def test_the_expected_pga_falls_with_distance_and_grows_with_magnitude():
    assert (np.diff(ln_pga(6, np.geomspace(1, 2000, 50), 10)) < 0).all()
    assert (np.diff(ln_pga(np.linspace(0, 8, 50), 50, np.nan)) > 0).all()


@pytest.mark.parametrize("factor", [30, 1 / 30])
def test_one_odd_station_is_doubted_and_an_odd_earthquake_is_not(factor):
    records = network()
    assert verdicts(records) == verdicts(network(factor=factor)) == {}
    assert verdicts([scaled(records[4], factor), *records[5:]]) == {4: {"outlier"}}


def test_a_lone_station_and_a_whole_table_in_the_wrong_unit_are_judged_by_the_model():
    assert verdicts(network(1, factor=8)) == {}
    assert verdicts(network(1, factor=0.01)) == {0: {"outlier"}}
    assert len(verdicts(network(factor=1 / 981))) == 12


def test_of_two_sensors_that_disagree_the_one_that_fits_worse_is_doubted():
    records = network()
    assert verdicts([*records, scaled(records[2], 1.4, key=99)]) == {}
    assert verdicts([*records, scaled(records[2], 3, key=99)]) == {99: {"second_sensor"}}
    assert verdicts([*records, scaled(records[2], 0.3, key=99, in_free_field=False)]) == {}
    assert verdicts([*records, scaled(records[2], 3, key=99, sound=False)]) == {}


def test_a_code_at_two_places_one_degree_apart():
    records = network()
    slip = replace(records[-1], key=99, site=99, network=None, place=(records[-1].place[0] - 1, 22.0), distance_km=39)
    assert "misplaced" in verdicts([*records, slip])[99] and 11 not in verdicts([*records, slip])
    assert "misplaced" not in verdicts([*records, replace(slip, network="TK")]).get(99, ())


def test_reported_values_that_contradict_themselves():
    def flags(*values):
        return [flag.flag for flag in reported_flags(*values)]

    assert flags(30, 70, 46, 3) == flags(None, None, None, None) == []
    assert (flags(0, 70, 0, 3), flags(None, None, 0.05, 3), flags(None, None, 9e4, None)) == (
        ["gain"],
        ["implausible"],
        ["implausible"],
    )
