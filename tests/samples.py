"""Made-up records, and writers of each format that share no code with smdb's."""

from pathlib import Path

import numpy as np


def quake(seed=0, seconds=60, dt=0.01, onset=15, peak=100, noise=0.002):
    """Band-limited noise under an envelope, after quiet: acceleration in cm/s² that returns to rest."""
    random, time = np.random.default_rng(seed), np.arange(round(seconds / dt)) * dt
    since = np.maximum(time - onset, 0)
    hz = np.fft.rfftfreq(len(time), dt)
    shape = hz**2 / (1 + (hz / 0.7) ** 2) * np.exp(-np.pi * 0.04 * hz) * (hz < 0.4 / dt)
    shaking = np.fft.irfft(np.fft.rfft(random.normal(size=len(time)) * since * np.exp(-since / 3)) * shape, len(time))
    return shaking * peak / np.abs(shaking).max() + noise * random.normal(size=len(time))


def wrapped(values, per_line, form):
    lines = ("".join(form % value for value in values[n : n + per_line]) for n in range(0, len(values), per_line))
    return "\n".join(lines) + "\n"


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return Path(path)


def dyna(path, samples, **changed):
    header = {
        "EVENT_NAME": "Trial",
        "EVENT_ID": "T1",
        "EVENT_DATE_YYYYMMDD": "20210303",
        "EVENT_TIME_HHMMSS": "101609",
        "EVENT_LATITUDE_DEGREE": 39.75,
        "EVENT_LONGITUDE_DEGREE": 22.2,
        "EVENT_DEPTH_KM": 8,
        "HYPOCENTER_REFERENCE": "NOA",
        "MAGNITUDE_W": 6.3,
        "NETWORK": "HL",
        "STATION_CODE": "LAR1",
        "STATION_LATITUDE_DEGREE": 39.64,
        "STATION_LONGITUDE_DEGREE": 22.42,
        "LOCATION": "",
        "VS30_M/S": 300,
        "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS": "20210303_101558.250",
        "SAMPLING_INTERVAL_S": 0.01,
        "NDATA": len(samples),
        "STREAM": "HNN",
        "UNITS": "cm/s^2",
        "FILTER_TYPE": "",
        "LOW_CUT_FREQUENCY_HZ": "",
        "HIGH_CUT_FREQUENCY_HZ": "",
        "DATA_TYPE": "ACCELERATION",
    } | changed
    return write(path, "".join(f"{key}: {value}\n" for key, value in header.items()) + wrapped(samples, 1, "%.6f"))


def dyna_record(folder, seed=0, peak=100, **changed):
    """Three files, and their samples as written."""
    series = [quake(3 * seed + n, peak=peak * share).round(6) for n, share in enumerate((1, 0.8, 0.5))]
    for letter, samples in zip("NEZ", series, strict=True):
        name = f"{changed.get('STATION_CODE', 'LAR1')}.{seed}.{letter}.asc"
        dyna(Path(folder, name), samples, **{"STREAM": f"HN{letter}"} | changed)
    return series


def head(path, longitudinal, vertical, transverse, dt=0.005):
    time = np.cumsum(np.r_[0, np.full(len(vertical) - 1, dt)].astype(np.float32))
    rows = np.column_stack([time, longitudinal, vertical, transverse]).ravel()
    return write(path, "      Time(s)  AccL(cm/s2)  AccV(cm/s2)  AccT(cm/s2)\n" + wrapped(rows, 4, "%13.5E"))


def afad(path, north, east, up):
    header = f"""STRONG GROUND MOTION RECORDS OF TURKIYE
PLACE                   : MUğLA MERKEZ
EARTHQUAKE DATE         : 2017/07/02 22:31:09 (GMT)
EPICENTER COORDINATES   : 36.90000N-27.40000E
EARTHQUAKE DEPTH (km)   : 12.0
EARTHQUAKE MAGNITUDE    : 6.5 Mw
STATION ID              : 0801
STATION COORDINATES     : 37.20000N-28.30000E
RECORD TIME             : 02/07/2017 22:31:14.500000 (GMT)
NUMBER OF DATA          : {len(up)}
SAMPLING INTERVAL (sec) : 0.01
RAW PGA VALUES (gal)    : (N-S) {abs(north).max():f} (E-W) {abs(east).max():f} (U-D) {abs(up).max():f}
       N-S          E-W          U-D
"""
    Path(path).write_bytes((header + wrapped(np.column_stack([north, east, up]).ravel(), 3, "%13.6f")).encode("cp1254"))
    return Path(path)


def at2(path, samples, generation=3, direction="230", what="ACCELERATION"):
    counts = f"{len(samples)}    0.0100    NPTS, DT" if generation == 2 else f"NPTS= {len(samples)}, DT= .01000 SEC"
    title = "VALLEY 10/15/79 2316, ARRAY #6" if generation < 3 else "Valley-06, 10/15/1979, ARRAY #6"
    remark = " (USGS STATION 942)" if generation == 1 else ""
    corners = ". FILTER POINTS: HP=0.1 Hz LP=40.0 Hz" if generation == 1 else ""
    header = f"PEER RECORD\n{title}, {direction}{remark}\n{what} TIME HISTORY IN UNITS OF G{corners}\n{counts}\n"
    return write(path, header + wrapped(samples / 980.665, 5, "%15.7E"))


def smc(path, samples, from_up=90, azimuth=360):
    whole, real = [-32768] * 48, [1.7e38] * 50
    whole[1:7], whole[12:14], whole[15:17], whole[29] = (
        [1989, 291, 0, 4, 20, 500],
        [from_up, azimuth],
        [1, len(samples)],
        1675,
    )
    real[1:6], real[10:12] = [100, 37.04, -121.88, 18, 6.9], [37.73, -122.39]
    text = [
        "1 UNCORRECTED ACCELEROGRAM",
        "*",
        "SAF0",
        "     1989  10  18    0004 Loma",
        "*",
        "station = Firehouse component= 0",
    ]
    header = "\n".join(text + ["*"] * 5) + "\n" + wrapped(whole, 8, "%10d") + wrapped(real, 5, "%15.7E")
    return write(path, header + "| a comment\n" + wrapped(samples, 8, "%10.3E"))


def csmip_film(path, times, channels):
    """Volume 1 of digitised film: pairs of seconds and tenths of g, with the trigger in local time."""
    text = ""
    for number, (direction, samples) in enumerate(channels.items(), 1):
        lines = [
            "UNCORRECTED ACCELEROGRAM DATA",
            "BEAR EARTHQUAKE",
            "JUNE 28, 1992 08:05 PDT  (ORIGIN(USGS): 06/28/92, 15:05:30.5 UTC)",
            "13160-S1690   TRIGGER TIME: 06/28/92, 08:05:40.2 PDT",
            "STATION NO. 13160   33.634N, 117.902W     SMA-1  S/N 1690",
            "FIRE STATION",
            f"CHAN  {number}: {direction}",
            "",
            "HYPOCENTER(CIT): 34.201N,116.826W, H=7KM.     MS=6.6(NEIC), MW=6.4(CIT)",
            "INSTR PERIOD =  .0388 SEC,  DAMPING =  .561,  SENSITIVITY = 1.77 CM/G.",
            f"NO. OF POINTS =  {len(times)}",
            "UNITS OF UNCOR ACCEL ARE SEC AND G/10.",
            "",
        ]
        pairs = np.column_stack([times, samples / 98.0665]).ravel()
        text += "\n".join(lines) + "\n" + "    0\n" * 14 + wrapped(pairs, 10, "%7.3f") + "/&  END OF DATA\n"
    return write(path, text)


def cosmos_counts(path, counts, azimuth=90):
    """A count is 2 µV, and the sensor gives 2.5 V a g through a gain of 4."""
    whole, real = [-999] * 100, [-999.0] * 100
    whole[:3], whole[39:45], whole[53] = [0, 1, 50], [2018, 334, 11, 30, 17, 29], azimuth
    real[:2], real[21], real[29], real[41], real[46], real[61] = [61.2, -149.9], 2.0, 6.25, 2.5, 4.0, 10.0
    text = [
        "Raw acceleration counts   (Format v01.20 with 13 text lines)",
        "",
        "",
        "",
        "Statn No: 02-008040 Code:NP-8040 USGS Hall",
    ]
    return write(
        path,
        "\n".join(text + ["-"] * 8)
        + "\n 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
        + wrapped(whole, 10, "%8d")
        + " 100 Real-header values follow on  20 lines, Format= (5F15.6)\n"
        + wrapped(real, 5, "%15.6f")
        + '   0 Comment line(s) follow, each starting with a "|":\n'
        + f"{len(counts):8d} raw accel.   pts, units= counts(50),Format=(10I8)\n"
        + wrapped(counts, 10, "%8d")
        + "End-of-data for ChanHNE\n",
    )


def esd(path, samples):
    header = f"""file:                         000001ya.cor
station code:                   77
waveform code:                  1
orientation of transducer:    N45E
time of first sample:          7. 9.1999 11:56:52.500UTC
sampling period:               0.010000s
number of samples:            {len(samples)}
units:                        m/s*s, m/s, m & s
%- Butterworth low cut filter (0.2500Hz)
-> corrected acceleration time histories
"""
    return write(
        path, header + wrapped(samples / 100, 6, "%13.5E") + "-> corrected velocity time histories\n 1.0\nSTOP\n"
    )


def kiknet(path, counts, channel):
    values = {
        "Origin Time": "2018/01/01 03:51:00",
        "Lat.": "41.0",
        "Long.": "142.5",
        "Depth. (km)": "30",
        "Mag.": "6.2",
        "Station Code": "AOMH01",
        "Station Lat.": "41.5",
        "Station Long.": "140.9",
        "Station Height(m)": "39",
        "Record Time": "2018/01/01 03:51:43",
        "Sampling Freq(Hz)": "100Hz",
        "Duration Time(s)": len(counts) // 100,
        "Dir.": channel,
        "Scale Factor": "2000(gal)/8388608",
        "Max. Acc. (gal)": f"{np.abs(counts - counts.mean()).max() * 2000 / 8388608:.3f}",
        "Last Correction": "2018/01/01 03:51:28",
        "Memo.": "",
    }
    return write(path, "".join(f"{key:18}{value}\n" for key, value in values.items()) + wrapped(counts, 8, "%8d "))


def seed_pair(folder, series, response, dips=(0, 0, -90), codes=("HNN", "HNE", "HNZ"), azimuths=(0, 90, 0)):
    """miniSEED of counts and its StationXML, through ObsPy. Returns the stream."""
    import obspy
    from obspy.core import inventory

    Path(folder).mkdir(exist_ok=True)
    start = obspy.UTCDateTime("2021-03-03T10:15:58")
    header = {"network": "HT", "station": "TYR", "delta": 0.01, "starttime": start}
    stream = obspy.Stream(
        [obspy.Trace(np.rint(s).astype(np.int32), header | {"channel": c}) for s, c in zip(series, codes, strict=True)]
    )
    stream.write(str(Path(folder, "tyr.mseed")), "MSEED", reclen=512)
    channels = [
        inventory.Channel(
            code,
            "",
            39.7,
            22.3,
            90,
            0,
            azimuth=azimuth,
            dip=dip,
            sample_rate=100,
            response=response,
            start_date=start - 9e6,
        )
        for code, azimuth, dip in zip(codes, azimuths, dips, strict=True)
    ]
    network = inventory.Network("HT", [inventory.Station("TYR", 39.7, 22.3, 90, channels)])
    inventory.Inventory([network]).write(str(Path(folder, "tyr.xml")), "STATIONXML")
    return stream


def flat_response(counts_per_m_s2=400_000.0):
    from obspy.core.inventory import Response

    return Response.from_paz([], [], counts_per_m_s2, input_units="M/S**2", output_units="COUNTS")


EXSIM = """!title
 a case
 N
 6.0 100 1 0.03
 0.0 0.0
 0.0 90.0 3.0
 S
 0.0 6.0 3.0 3.0 70.0 !a length of 0 is Wells and Coppersmith's
 0.8
 -1.0 -1.0 3
 2
 50.0 20.0 0.01
 3.7 2.8
 1.0
 2
 1.0 -1.0
 40.0 -0.5
 60 180 0.45
 2
 0.0 0.0
 10.0 0.0
 0.05
 1 0.2 0.2
 0.05 8
 5.0
 3 0.1 10.
 4
 -1.0 99.0 0.5 5.0
 stem
 AMPS.TXT
 amps.txt
 empirical.txt
 1 50.0
 2
 3
 2
 0 2.0 1.571 4.0 100.
 309 2
 0
 slip.txt
 1 2
 Y
 20 90
"""
