"""Matching reported places to settlements, without a database."""

from collections import Counter
from difflib import SequenceMatcher

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from smdb.adapters.macroseismic.gazetteers import TABLE
from smdb.adapters.source import Source
from smdb.core.intensity import Locality, Settlement
from smdb.core.text import fold
from smdb.macroseismic.gazetteer import Gazetteer
from smdb.macroseismic.matching import match_nearest, match_place
from smdb.macroseismic.prefectures import find_prefecture

KM = 1 / 111.2
# NOA's spelling, the same typed on a Latin keyboard, and Greek (Ravnalis, 2020).
SPELLINGS = [
    ("ZIRIA", "Zhria", "Ζήρια"),
    ("ZACHARO", "Zaxarv", "Ζαχάρω"),
    ("YPSILANTIS", "Ychlanthw", "Υψηλάντης"),
    ("XYLOKERIZA", "Jylokeriza", "Ξυλοκέριζα"),
    ("THYRIO", "Uyrion", "Θύρρειον"),
    ("VYTINA", "Bytina", "Βυτίνα"),
    ("TOLOFONAS", "Tolofvn", "Τολοφών"),
    ("VOULIAGMENI", "Boyliagmenh", "Βουλιαγμένη"),
    ("THOURIA", "Uoyria", "Θουρία"),
    ("TRIKORPHO", "Trikorfon", "Τρίκορφον"),
    ("ZELI", "Ζέλι", "Ζέλιον"),
]


def north_of(*places):
    """A gazetteer of (name, km north of 38 N, 22 E), with a prefecture if a third item gives one."""
    return Gazetteer({n: Settlement(name, 38 + km * KM, 22, *rest) for n, (name, km, *rest) in enumerate(places)})


def outcome(name, gazetteer, prefecture=None, place=(38, 22), epicentre=None):
    match = match_place(Locality(name, prefecture, *place), gazetteer, epicentre)
    return match.status, [one.settlement_id for one in match.candidates]


@pytest.mark.parametrize("spellings", SPELLINGS, ids=lambda spellings: spellings[0])
def test_every_spelling_finds_every_other(spellings):
    for listed in spellings:
        gazetteer = north_of(("Διμήνι", 0.2), (listed, 3))
        for reported in spellings:
            assert outcome(reported, gazetteer) == ("matched", [1]), (reported, listed)


@pytest.mark.parametrize(
    ("reported", "listed"),
    [
        ("Patra", "Πάτραι"),
        ("Chalkida", "Χαλκίς"),
        ("Elefsina", "Ελευσίς"),
        ("PEIRAIAS  PIREAS(182671)", "Πειραιεύς"),
        ("Hag. Kyriaki", "Αγία Κυριακή"),
        ("Ayios Yeoryios", "Άγιος Γεώργιος"),
        ("Khidhira", "Χίδηρα"),
        ("NEA-ANCHIALOS", "Νέα Αγχίαλος"),
        ("Vrachneika", "Βραχναίικα"),
        ("SIKYONA(KIATO)", "Κιάτο"),
        ("Ν. Πέραμος", "Νέα Πέραμος"),
        ("AIΓIO", "Αίγιον"),
        ("Prevaza", "Πρέβεζα"),
    ],
)
def test_other_forms_of_a_name(reported, listed):
    assert outcome(reported, north_of(("Διμήνι", 0.2), (listed, 2))) == ("matched", [1])


@pytest.mark.parametrize(
    ("reported", "listed"),
    [
        ("Ano Vlasia", "Κάτω Βλασία"),
        ("Vlasia", "Κάτω Βλασία"),
        ("Nea Epidavros", "Παλαιά Επίδαυρος"),
        ("Megalo Chorio", "Μικρό Χωριό"),
        ("Agios Georgios", "Άγιος Γρηγόριος"),
        ("Paralia", "Παραλία Ακράτας"),
        ("Volos", "Διμήνι"),
    ],
)
def test_a_neighbour_is_not_taken_for_a_village_that_the_gazetteer_lacks(reported, listed):
    assert outcome(reported, north_of((listed, 0.5)))[0] != "matched"


def test_the_name_outranks_nearness_unless_asked():
    gazetteer = north_of(("Διμήνιον", 0.5), ("Βόλος", 4))
    assert outcome("VOLOS", gazetteer) == ("matched", [1])
    assert match_nearest(Locality("VOLOS", None, 38, 22), gazetteer).candidates[0].settlement_id == 0


def test_namesakes_are_told_apart_by_distance_or_prefecture_or_not_at_all():
    assert outcome("Kalyvia", north_of(("Καλύβια", 15), ("Καλύβια", 1))) == ("matched", [1])
    close = north_of(("Καλύβια", 2, "ΑΧΑΪΑΣ"), ("Καλύβια", -2.5, "ΗΛΕΙΑΣ"))
    assert outcome("Kalyvia", close) == ("ambiguous", [0, 1])
    assert outcome("KALYVIA  ELIA(120)", close) == ("matched", [1])


def test_a_name_far_from_its_coordinates_is_left_to_a_person():
    gazetteer = north_of(("Πλατανόβρυση", 40, "ΑΧΑΪΑΣ"))
    assert outcome("Platanovrysi", gazetteer, "Achaia") == ("ambiguous", [0])
    assert outcome("Platanovrysi", gazetteer) == ("unmatched", [])


def test_without_coordinates():
    gazetteer = north_of(("Ροδιά", 10, "ΑΧΑΪΑΣ"), ("Ροδιά", -40, "ΗΛΕΙΑΣ"), ("Αίγιον", 25), ("Σέρβια", 240))
    assert outcome("Ροδιά", gazetteer, "Ηλείας", ()) == ("matched", [1])
    assert outcome("Αίγιο", gazetteer, "Ν. Αχαΐας", ()) == ("matched", [2])
    assert outcome("Σέρβια", gazetteer, "Αχαΐας", ())[0] == "ambiguous"
    assert outcome("Αίγιο", gazetteer, None, (), (38.4, 22.2)) == ("matched", [2])
    assert outcome("Ροδιά", gazetteer, None, (), (38.4, 22.2)) == ("ambiguous", [0, 1])
    assert outcome("Σέρβια", gazetteer, None, (), (38.4, 22.2))[0] == "ambiguous"


def test_a_village_in_two_gazetteers_is_one_candidate_with_the_names_of_both():
    gazetteer = Gazetteer({1: Settlement("Θήβαι", 38, 22)}, {2: Settlement("Thiva", 38.01, 22, None, ("Thebes",))})
    assert outcome("Thiva", gazetteer) == outcome("Thebes", gazetteer) == ("matched", [1])


@pytest.fixture(scope="module")
def elstat(shared):
    return TABLE.read(Source("elstat.csv", (shared / "data/gazetteer/ELSTAT_coord.csv").read_bytes())).settlements


def test_the_circles_of_the_prefectures_hold_their_settlements(shared):
    table = pd.read_csv(shared / "data/gazetteer/ELSTAT_coord.csv")
    table["nomos"] = table.nomos.str.replace(r"^\?.*", "AITOLOAKARNANIA", regex=True)
    outside = [row.location for row in table.itertuples() if not find_prefecture(row.nomos).may_hold(row.lat, row.lon)]
    assert len(outside) <= 0.001 * len(table), outside
    assert len(set(map(find_prefecture, table.nomos))) == 51


def test_known_answers(shared, elstat):
    """GeoNames' Latin names at ELSTAT's places, moved by 1.7 km RMS, with a tenth of the places taken out.

    The truth uses nothing of the matcher: the nearest settlement within 1 km, if its Greek name is much like GeoNames'.
    """
    geonames = pd.read_csv(shared / "data/gazetteer/Geonames_processed.csv")
    to_km = np.array([1, np.cos(np.radians(38.5))]) / KM
    places = np.array([(one.latitude, one.longitude) for one in elstat])
    apart, nearest = KDTree(places * to_km).query(geonames[["lat", "lng"]].to_numpy() * to_km)
    pairs = [
        (latin, int(key))
        for latin, greek, km, key in zip(geonames.asciiName, geonames.greek_name, apart, nearest, strict=True)
        if km < 1 and SequenceMatcher(None, fold(str(greek)), fold(elstat[key].name)).ratio() >= 0.8
    ]
    random = np.random.default_rng(2020)
    gone = {key for _, key in pairs if random.random() < 0.1}
    gazetteer = Gazetteer({key: one for key, one in enumerate(elstat) if key not in gone})
    tally = Counter()
    for latin, key in pairs:
        place = Locality(latin, None, *(places[key] + random.normal(0, 1.7 / np.sqrt(2), 2) / to_km))
        for rule in (match_place, match_nearest):
            match = rule(place, gazetteer)
            found = match.candidates[0].settlement_id if match.status == "matched" else None
            tally[
                rule.__name__,
                "right" if found == (None if key in gone else key) else "left" if found is None else "wrong",
            ] += 1
    share = {name: count / len(pairs) for name, count in tally.items()}
    print(len(pairs), "names,", sum(key in gone for _, key in pairs), "taken out:", share)
    assert len(pairs) > 9000
    assert share["match_place", "right"] >= 0.98
    assert share["match_place", "wrong"] < 0.01
    assert 0.4 < share["match_nearest", "right"] < 0.6
