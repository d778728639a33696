"""Made-up files in the layouts of networks and agencies. Each function gives the text of one file."""

# ruff: noqa: E501

import json

import numpy as np
from samples import wrapped

TENTH_OF_G = 98.0665


def renadic(channels, name="PUERTO ALTO S/N 12", place="18.483S   70.314W", trigger="2/27/2010 3:39:35.000", lead_s=10):
    text = ""
    for number, (direction, samples) in enumerate(channels.items(), 1):
        peak = int(np.argmax(np.abs(samples)))
        lines = [
            "UNCORRECTED ACCELEROGRAM DATA              PROCESSED: 05/24/2011",
            "SISMO 2010",
            "02/27/2010 3:39:25 (GMT)                (ORIGIN: 02/27/2010 3:39:25 GMT)",
            f"                                   TRIGGER TIME: {trigger} GMT",
            f"STATION NO.         {place}  QDR       S/N   12 (3  CHNS OF 3  AT STA)",
            name,
            f"CHAN  {number}: {direction}       (STA CHN:  {number})",
            "UNIVERSIDAD DE CHILE - RENADIC",
            "HYPOCENTER:   0.000N    0.000E  H=   0.0KM   ML= 0.00",
            "INSTR PERIOD = 0.0391 SEC,  DAMPING =0.7000,  SENSITIVITY =1.250 VDC/G",
            f"NO. OF POINTS =  {len(samples):5d}  RECORD LENGTH = 20.000 SEC",
            f"UNITS OF UNCOR ACCEL ARE SEC AND G/10.     MAX  = {samples[peak] / 980.665:6.3f} G, AT {peak / 100 - lead_s:7.3f} SEC",
            "RMS ACCEL OF COMPLETE RECORD = 0.050 G",
        ]
        pairs = np.column_stack([np.arange(len(samples)) / 100, samples / TENTH_OF_G]).ravel()
        text += "\n".join(lines) + "\n" + "    0\n" * 14 + wrapped(pairs, 10, "%7.3f") + "/&  END OF DATA\n"
    return text


def geonet(channels, corrected=False):
    text = ""
    for direction, samples in channels.items():
        lines = [
            f"{'Corrected' if corrected else 'Uncorrected'} accelerogram 20200102_030405_ABCS_20 GNS Science",
            "Site ABCS      41 30 00S  174 45 00E     Cusp file:  20200102_030405_ABCS",
            "A School",
            *["-"] * 3,
            "5 km south of Town",
            "2020 January 2         03:04:05 UT",
            "Epicentre  41 15 00S 174 30 00E  Bearing N37W  Dist   35km  Depth   12km Mw 5.60",
            f"Number of points  {len(samples)}",
            "Raw readings in units of 1.00 mm/s/s  at intervals of 0.010 s",
            "Band-pass filter transition bands are .10-.25 Hz and 24.50-25.50 Hz"
            if corrected
            else "Data is unfiltered",
            f"Component {direction}",
            f"Acceleration:  Peak {10 * np.abs(samples).max():8.1f} mm/s/s at  44.87 s",
            *["-"] * 2,
        ]
        whole, real = [0] * 40, [0.0] * 60
        whole[:6], whole[8:10], whole[18:20], whole[38:] = [2020, 1, 2, 3, 4, 55], [2020, 1], [2, 3], [3, 50250]
        whole[30], whole[33], real[21], real[25] = len(samples), len(samples), 5.0 * corrected, 0.01
        text += "\n".join(lines) + "\n" + wrapped(whole, 10, "%8d") + wrapped(real, 10, "%8.4f")
        text += wrapped(10 * samples, 10, "%8.1f")
    return text


def cwb(up, north, east):
    lines = [
        "#Earthquake Information",
        "#Origin Time(GMT+08): 2018/02/07-03:50:42",
        "#EpicenterLongitude(E): 121.69",
        "#EpicenterLatitude(N): 24.14",
        "#Depth(km): 10.0",
        "#Magnitude(Ml): 6.0",
        "",
        "#StationCode: ABC",
        "#StationLongitude(E): 120.857",
        "#StationLatitude(N): 22.381",
        "#StartTime(GMT+08): 2018/02/07-03:50:29.000",
        f"#RecordLength(sec): {len(up) // 100}",
        "#SampleRate(Hz): 100",
        "#AmplitudeUnit:  gal. DCoffset(corr)",
        f"#AmplitudeMAX. U: {up.max():8.3f}~ {up.min():8.3f}",
        "#DataSequence: Time U(+); N(+); E(+)",
    ]
    return "\n".join(lines) + "\n" + wrapped(np.c_[np.arange(len(up)) / 100, up, north, east].ravel(), 4, "%10.3f")


def bhrc(channels):
    text = ""
    for number, (letter, samples) in enumerate(channels.items(), 1):
        lines = [
            "* VOL1DS FILE:  1234/01",
            "Inst Type = SSA-2",
            "Origin Time : 2012/08/11   12:23:16",
            *["", letter, "", f"COMP {letter}{number}"],
            "Deh Bala                  Station   37.485 N 45.891 E   Altitude 1333m   Azimuth L 324   T 54",
            "Epicenter 38.520 N 46.860 E   FD 12 Km mb      Ms      Mw6.1   M        ML   (BHRC   )",
            "INSTR PERIOD =  .019 SEC   DAMPING =  .640",
            f"NO. OF POINTS = {len(samples):6d}      DURATION = {len(samples) / 100:7.3f}",
            "UNITS ARE SECONDS AND G/10",
            "",
        ]
        text += "\n".join(lines) + "\n" + "    0\n" * 14 + wrapped(samples / TENTH_OF_G, 10, "%13.5E") + "/&\n"
    return text


def usc(samples, direction="S40W"):
    lines = [
        "FILE     0 OF UNCORRECTED ACCELEROGRAM DATA OF VOLUME I:",
        "VALLEY EARTHQUAKE",
        "JAN 17, 1994 -0430 PST",
        "IBB123  94.570.0 N",
        "STATION USC# 0057   34 30 00N, 118 15 00W",
        "1 CANYON RD.",
        f"COMP {direction}",
        "",
        "EPICENTER -   34 12 00N, 118 30 00W",
        "INSTR PERIOD =  .039 SEC  DAMPING =   .577",
        f"NO. OF POINTS = {len(samples):6d}",
        "UNITS ARE SEC AND G/10",
        "",
    ]
    pairs = np.column_stack([np.arange(len(samples)) / 100, samples / TENTH_OF_G]).ravel()
    return (
        "".join(f"{line:72}{len(line)}\n" for line in lines)
        + "    0\n" * 7
        + "      .000\n" * 7
        + wrapped(pairs, 10, "%7.3f")
    )


def usc_corrected(samples):
    text = "".join(usc(samples).splitlines(keepends=True)[:13])
    more = "ACCELEROGRAM IS BAND-PASS FILTERED BETWEEN  .225- .325 AND 25.00-27.00 HZ.\n"
    more += f"PEAK ACCELERATION = {np.abs(samples).max():10.4f}  CMS/SEC/SEC AT    4.580   SEC.\n" + "    0\n" * 20
    blocks = (
        f"{len(samples):6d} POINTS OF {what} DATA EQUALLY SPACED AT   .010 SEC.  IN UNITS {unit}\n"
        + wrapped(samples * scale, 8, "%10.3f")
        for what, unit, scale in (("ACC", "CM/SEC/SEC", 1), ("VEL", "CM/SEC", 0.1))
    )
    return "CORRECTED ACCELEROGRAM  IIBB127  94.610.0 COMP S40W\n" + text + more + "".join(blocks)


def unam(vertical, east, north):
    keys = {
        "CLAVE DE LA ESTACION": "ABCD",
        "COORDENADAS DE LA ESTACION": "19.33 LAT. N\n" + " " * 39 + ": 99.18 LONG. W",
        "ORIENTACION C1-C6 (rumbo;orientacion)": "/V/N90O/N00E",
        "ORIENTACION C7-C12 (rumbo;orientacion)": "",
        "VEL. DE MUESTREO, C1-C6 (muestras/s)": "/100/100/100",
        "FECHA DEL SISMO [GMT]": "2004/01/01",
        "HORA EPICENTRO (GMT)": "23:59:32.7",
        "MAGNITUD(ES)": "/Mb=5.2/Ms=5.8",
        "COORDENADAS DEL EPICENTRO": "17.30 LAT. N\n" + " " * 39 + ": 101.36 LONG. W",
        "HORA DE LA PRIMERA MUESTRA (GMT)": "00:00:01",
        "NUM. TOTAL DE MUESTRAS, C1-C6": f"/{len(vertical)}" * 3,
        "ACEL. MAX.(Gal), C1-C6": "".join(f"/{np.abs(one).max():.2f}" for one in (vertical, east, north)),
        "UNIDADES DE LOS DATOS": "Gal (cm/s/s)",
    }
    rule = "---------+" * 8 + "\n"
    header = "ARCHIVO ESTANDAR DE ACELERACION:\n" + "".join(f"{key:39}: {value}\n" for key, value in keys.items())
    titles = "   CANAL-1   CANAL-2   CANAL-3\n         V      N90O      N00E\n"
    return f"{header}DATOS DE ACELERACION:\n{rule}{titles}{rule}" + wrapped(
        np.c_[vertical, east, north].ravel(), 3, "%10.3f"
    )


def resorce(samples, direction="UP"):
    keys = {
        "Event Date & Time": "2009-04-06 01:32:39",
        "Station Code / Name": "2987 / A village, Italy",
        "Orientation": direction,
        "Processing Info": "Acausal Butterworth bandpass filtering (4pole-4pole).",
        "Filter Cut-off Frequency (Hz)": "0.100 - 50.000",
        "Time Increment (s)": 0.01,
        "Number of Data": len(samples),
        "PGA (m/s/s)": np.abs(samples).max() / 100,
    }
    header = "".join(f"{key:30}: {value}\n" for key, value in keys.items())
    return f"{header}Accelaration time series in m/s/s\n" + wrapped(samples / 100, 5, "%14.7E")


ISC_CSV = """DATA_TYPE EVENT_CATALOGUE
  EVENTID,TYPE,AUTHOR   ,DATE      ,TIME       ,LAT     ,LON      ,DEPTH,DEPFIX,AUTHOR   ,TYPE  ,MAG
  1000751,  ke,ISC      ,1999-09-07,11:56:51.40, 38.1200,  23.5800,  9.4,      ,ATH      ,ML    , 5.4,ISC      ,mb    , 5.6
  1000790,  km,ISC      ,1999-09-08,20:44:55.90, 40.4000,  21.8000,  0.0,TRUE  ,ATH      ,ML    , 2.4

STOP
"""


def _isf_origin(clock, latitude, depth, kind, author):
    return (
        f"1999/09/07 {clock:11}{'':14}{latitude:8.4f} {23.58:9.4f}{'':17}{depth:5.1f}{'':39}{kind} {author:9} 1234567\n"
    )


ISF = (
    "DATA_TYPE BULLETIN IMS1.0:short\nEvent  1000751 Greece\n\n   Date       Time\n"
    + _isf_origin("11:56:51.40", 38.12, 9.4, "de", "ISC")
    + " (#PRIME)\n"
    + _isf_origin("11:56:50.00", 38.15, 30, "uk", "ATH")
    + " (#FAULT_PLANE Typ Strike   Dip    Rake  NP  NS Plane Author   )\n"
    + " (#            BDC 116.00 39.00  -81.00               HRVD     )\n"
    + "\nMagnitude  Err Nsta Author      OrigID\n"
    + "ML     5.4          ATH        1234567\nmb     5.6 0.1   99 ISC        1234567\nMS   > 5.0          MOS        1234567\n"
    + "\nSta     Dist  EvAz Phase\nATH     0.20 140.0 Pg\n\nSTOP\n"
)
NDK = """PDEW 1999/09/07 11:56:49.4  38.12   23.60  10.0 5.6 5.8 GREECE
C199909071156A   B:111  195  40 S:136  279  50 M:  0    0   0 CMT: 0 TRIHD:  1.3
CENTROID:      7.1 0.1  37.87 0.01   23.64 0.01  15.0  0.7 FREE S-20000603104822
25 -1.000 0.020  1.000 0.020  0.000 0.020  0.000 0.020  0.000 0.020  0.000 0.020
V10   1.000  0   0   0.000  0  90  -1.000 90   0   1.000  90 45  -90 270 45  -90
"""
CMTSOLUTION = """ PDE 1999  9  7 11 56 49.40  38.1200   23.6000  10.0 5.6 5.8 GREECE
event name:     090799C
time shift:      7.1000
half duration:   2.5000
latitude:       37.8700
longitude:      23.6400
depth:          15.0000
Mrr:      -8.660000e+24
Mtt:       8.660000e+24
Mpp:       0.000000e+00
Mrt:       5.000000e+24
Mrp:       0.000000e+00
Mtp:       0.000000e+00
"""
NORDIC = f"{' 1999  9 7 1156 51.4 L  38.120  23.580  9.4  ATH  8 0.2 5.4LATH':79}1\n"
ZMAP = "23.58 38.12 1999.683 9 7 5.4 9.4 11 56 51.4\n23.70 38.10 1999.684 9 7 NaN 10 20 44 55.9\n"
SEISCOMP = """<?xml version="1.0" encoding="UTF-8"?>
<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.11" version="0.11"><EventParameters>
<origin publicID="Origin/1"><time><value>1999-09-07T11:56:51.4Z</value></time><latitude><value>38.12</value></latitude>
<longitude><value>23.58</value></longitude><depth><value>9.4</value></depth>
<magnitude publicID="Magnitude/1"><magnitude><value>5.4</value></magnitude><type>MLh</type></magnitude></origin>
<event publicID="noa1999rmxa"><preferredOriginID>Origin/1</preferredOriginID><type>earthquake</type>
<originReference>Origin/1</originReference></event></EventParameters></seiscomp>
"""
COMCAT = json.dumps(
    {
        "type": "FeatureCollection",
        "features": [
            {
                "id": "usp0009e46",
                "properties": {"mag": 6.0, "magType": "mwc", "time": 936705411400, "net": "us", "type": "earthquake"},
                "geometry": {"type": "Point", "coordinates": [23.58, 38.12, 9.4]},
            }
        ],
    }
)
GEM = (
    "FIELD,DESCRIPTION\nRegion,Attica\nLocal_Date,07/09/1999\nLatitude,38.12\nLongitude,23.58\nDepth_(km),9.4\nMw,5.9\n"
)
EMSC = "#19990907_0000001\n#thumbnails 1.0\n#longitude,latitude,iraw,icorr\n23.7,38.0,6,7.1\n23.9,38.3,2,2\n23.8,38.1,0,0\n"
EGSIM = """evt_id,evt_time,evt_lat,evt_lon,evt_depth,mag,mag_type,strike,dip,rake,sta_id,sta_lat,sta_lon,vs30,vs30measured,rjb,PGA,PGV,SA(0.200)
GR-1,1999-09-07T11:56:51,38.12,23.58,9.4,5.9,Mw,0,60,-90,ATH3,37.97,23.7,400,False,12.5,0.3,16,0.6
"""
NGA = """Record Sequence Number,EQID,Earthquake Name,YEAR,MODY,HRMN,Station Name,Station Sequence Number,\
Earthquake Magnitude,Magnitude Type,Hypocenter Latitude (deg),Hypocenter Longitude (deg),Hypocenter Depth (km),Depth,\
Joyner-Boore Dist. (km),Station Latitude,Station Longitude,HP-H1 (Hz),PGA (g),PGV (cm/sec),PGD (cm),T0.200S,"TYPE
(CRjb = 2)",Damping (%),RotD percentile
1,7,"Town, Greece",1986,913,1724,Kalamata,611,6.2,Mw,37.03,22.13,5,77,6.45,37.03,22.1,0.2,0.25,28,-999,0.5,C1,5,50
"""
# It dips 45° to the south from a top edge along 38° N, at 2 km.
CORNERS = [[22.0, 38.0, 2.0], [22.2, 38.0, 2.0], [22.2, 37.91, 12.0], [22.0, 37.91, 12.0]]


def rupture_json(*rings):
    geometry = {"type": "MultiPolygon", "coordinates": [[[*ring, ring[0]] for ring in rings or [CORNERS]]]}
    metadata = {"reference": "", "time": "1995-06-15T00:15:49Z", "lat": 37.95, "lon": 22.1, "mag": 6.4, "rake": 0}
    features = [{"properties": {"rupture type": "rupture extent"}, "geometry": geometry}]
    return json.dumps({"type": "FeatureCollection", "metadata": metadata, "features": features})


def rupture_xml(kind, geometry):
    body = f"<{kind}Rupture><magnitude>6.4</magnitude><rake>-80</rake>{geometry}</{kind}Rupture>"
    return f'<nrml xmlns:gml="http://www.opengis.net/gml" xmlns="http://openquake.org/xmlns/nrml/0.4">{body}</nrml>'


def _line(points):
    return f"<gml:LineString><gml:posList>{' '.join(map(str, np.ravel(points)))}</gml:posList></gml:LineString>"


_NAMED = zip(("topLeft", "topRight", "bottomRight", "bottomLeft"), CORNERS, strict=True)
PLANAR = rupture_xml(
    "singlePlane",
    "<planarSurface>"
    + "".join(f'<{name} lon="{x}" lat="{y}" depth="{z}"/>' for name, (x, y, z) in _NAMED)
    + "</planarSurface>",
)
SIMPLE = rupture_xml(
    "simpleFault",
    f"<simpleFaultGeometry>{_line([22.0, 38.018, 22.2, 38.018])}<dip>45</dip>"
    "<upperSeismoDepth>2</upperSeismoDepth><lowerSeismoDepth>12</lowerSeismoDepth></simpleFaultGeometry>",
)
COMPLEX = rupture_xml(
    "complexFault",
    f"<complexFaultGeometry><faultTopEdge>{_line(CORNERS[:2])}</faultTopEdge>"
    f"<faultBottomEdge>{_line([CORNERS[3], [22.05, 37.91, 12], CORNERS[2]])}</faultBottomEdge></complexFaultGeometry>",
)
EXSIM_DMB = """!Revision
11/22/11
a case
2.8 3.7 0.707 0.55 1.0
1.0
2
1.0 -1.0 0.1 6.5
40.0 -0.5 0.0 6.5
1.0 180.0 0.45 1.0 1.0 1.0 180.0 0.45 3.5
1
0.0 0.0
0.05
0.0 0.03 0.01 5.0
0.05 8
1 0.05 0.2 0.05 2.0 1.0
50.0 20.0 0.01 309 2
6.0 100
0.0 0.0
0.0 90.0 3.0
S
12.0 6.0 3.0 3.0 70.0
0.8
-1.0 -1.0 3
2
1 50.0
2
-1
slip.txt
0 1.0 90.0 4.0 10.
amps.txt
amps.txt
3
2
2
N
stem
5.0
3 0.1 10.
2
-1.0 99.0
3
N
20 5
stop
30 5
"""
