"""A small, untidy archive from a seed: sources that overlap, disagree, and describe things twice."""

import random
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import obspy
from samples import dyna, head, quake, write

CODES = ("LAR1", "KOZ", "KOZ1", "VOL2")


def sac(path, samples, start, station="LAR1", channel="HNN", location="", dt=0.01, place=(39.64, 22.42)):
    """Acceleration without an earthquake. It is read with the units cm/s2."""
    header = {"network": "HL", "station": station, "location": location, "channel": channel, "delta": dt}
    header |= {"starttime": obspy.UTCDateTime(start), "sac": {"stla": place[0], "stlo": place[1]}}
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    obspy.Trace(np.asarray(samples, np.float32), header).write(str(path), "SAC")
    return Path(path)


def table(path, columns, rows):
    return write(path, "\n".join([columns, *(",".join(map(str, row)) for row in rows)]) + "\n")


def made_archive(folder, seed):
    """The paths of its files."""
    dice, time, shocks = random.Random(seed), datetime(1995, 5, 13, 8, 47), []
    for _ in range(8):
        time += timedelta(seconds=dice.choice([4, 12, 25, 50, 3600, 9e5]) + dice.random())
        shocks.append((time, 40 + dice.uniform(-0.4, 0.4), 22 + dice.uniform(-0.4, 0.4), dice.uniform(4.5, 6.6)))
    places = {code: (round(dice.uniform(39.6, 40.4), 3), round(dice.uniform(21.6, 22.4), 3)) for code in CODES}
    places["KOZ1"] = places["KOZ"]

    def seen(shock):
        time, *values = shock
        time += timedelta(seconds=dice.gauss(0, 2))
        return time, *(round(value + dice.gauss(0, 0.07), 2) for value in values)

    def place(code):
        return round(places[code][0] + dice.choice([0, 0, 0.0004, 0.05]), 4), places[code][1]

    for number, agency in enumerate(("NOA", "AUTH", "ISC", "Other", "Other")):
        digits = dice.choice([16, 19, 22])
        rows = [(t.isoformat()[:digits], *rest, agency) for t, *rest in map(seen, dice.sample(shocks, 6))]
        table(folder / f"catalogue{number}.csv", "time,lat,lon,mw,agency", rows)
    for number, network in enumerate(("HL", "", "HI")):
        rows = [(network, code, *place(code), dice.choice(["", 300, 520])) for code in dice.sample(CODES, 3)]
        table(folder / f"stations{number}.csv", "network,code,lat,lon,vs30", rows)
    columns = "event_time,event_latitude,event_longitude,mw"
    for number in range(2):
        pairs = [(seen(shock), code) for shock in dice.sample(shocks, 3) for code in dice.sample(CODES, 2)]
        rows = [(t.isoformat(), *rest, code, *place(code), dice.randint(20, 90)) for (t, *rest), code in pairs]
        table(folder / f"peaks{number}.csv", f"{columns},station_code,st_latitude,st_longitude,pga_cm_s2", rows)
        rows = [("1990-01-02", f"Village {n}", 40 + n / 10, 22, dice.randint(5, 6)) for n in range(3)]
        table(folder / f"felt{number}.csv", "date,locality,lat,lon,intensity", rows)
    table(folder / "catalogue5.csv", "time,lat,lon,mw", [("1990-01-02T03:04:05", 40.1, 22.1, 5.5)])
    for number in range(3):
        (time, latitude, longitude, size), code = seen(dice.choice(shocks)), dice.choice(CODES)
        header = {"EVENT_ID": "", "EVENT_NAME": "", "MAGNITUDE_W": size, "STATION_CODE": code}
        header |= {"EVENT_DATE_YYYYMMDD": f"{time:%Y%m%d}", "EVENT_TIME_HHMMSS": f"{time:%H%M%S}"}
        header |= {"EVENT_LATITUDE_DEGREE": latitude, "EVENT_LONGITUDE_DEGREE": longitude}
        header |= dict(zip(("STATION_LATITUDE_DEGREE", "STATION_LONGITUDE_DEGREE"), place(code), strict=True))
        header |= {"DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS": f"{time:%Y%m%d_%H%M%S}.000"}
        for letter in "NE":
            samples = quake(dice.randrange(999), seconds=20, onset=5)
            dyna(folder / f"dyna{number}{letter}.asc", samples, STREAM=f"HN{letter}", **header)
    start, samples = dice.choice(shocks)[0].replace(microsecond=0), quake(seed, seconds=90, onset=8)
    for number, (first, last) in enumerate([(0, 3000), (2900, 6000), (6000, 9000), (1000, 4000)]):
        when = start + timedelta(seconds=first / 100)
        sac(folder / f"part{number}.sac", samples[first:last], when, "VOL2", place=places["VOL2"])
    for number in (1, 2):
        series = [quake(dice.randrange(999), seconds=10, onset=1, peak=200 / number**3) for _ in range(3)]
        head(folder / f"KOZ1950{number}.dat.smc.cor_0p20.a.asc", *series, dt=0.01)
    return sorted(folder.iterdir())
