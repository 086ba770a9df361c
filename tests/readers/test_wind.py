"""Weather tables. All data here is synthetic, in the layouts that stations and fire models use."""

import pickle
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from rasterio.warp import transform

import wfmor
from wfmor.models.measured_wind import read_wind
from wfmor.models.protocol import resolve_inputs
from wfmor.models.wind import Wind

PLANE = wfmor.ignition(length=(80, 80), duration=10)
SCALE = 0.01
KMH = 1000 / 3600
MPH = 0.44704
KNOT = 1852 / 3600
DENVER = ZoneInfo("America/Denver")


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("weather") / "wind.csv"

    def write(content):
        path.write_text(content, "utf-8")
        return path

    return write


@pytest.fixture(scope="module")
def read(write):
    return lambda content, **options: read_wind(write(content), **{"scale": SCALE, **options})


def of_run(wind, duration=10, case=PLANE):
    """The wind that a solve would use."""
    return resolve_inputs(case, {"wind": wind}, [duration]).wind


def west_winds(*times, header="time"):
    """A table in which the wind is 1, 2, 3 … m/s from the west."""
    rows = [f"{time},{speed},270" for speed, time in enumerate(times, start=1)]
    return "\n".join([f"{header},speed (m/s),direction", *rows])


# Tables that are given to a solve as they are


@pytest.mark.parametrize(
    "content",
    [
        "time,u,v\n0,0,-0.1\n60,0.2,0\n",
        "t (min);Wind speed (km/h);Wind direction (°)\n1;0,72;270\n0;0,36;0\n",
        "time,speed [m/s],dir,u,v\n00:00:00,0.1,360,0,-0.1\n00:01:00,0.2,270,0.2,0\n",
        "time,speed,speed_units,direction\n0,0.36,kph,0\n60,0.2,m/s,270\n",
        "time,unit,speed,unit,direction,unit\n0,min,0.36,kph,0,deg\n1,min,0.72,kph,270,deg\n",
        "time,speed,direction\n#,km/h,\n0,0.36,0\n60,0.72,270\n",
        "time,speed,direction\ns,km/hr,deg\n0,0.36,N\n60,0.72,west\n",
        "# Wind speed in km/h, gusts in mph\ntime,WS,WD\n0,0.36,0\n60,0.72,270\n",
        "# Scaled from a station in km/h\ntime,u,v\n0,0,-0.1\n60,0.2,0\n",
        "time,u_wind (m s⁻¹),v_wind (cm/s),T\n0,0,-10,20\n60,0.2,0,21\n",
        "date,T,WindSpd,WindDir\n2024-07-02 14:00,20,0.1,0\n2024-07-02 14:01,21,0.2,270\n",
        "Day Time speed direction\n9 2359 0.1 0\n10 0000 0.2 270\n",
    ],
)
def test_wind_tables(write, content):
    wind = of_run(write(content), 60)
    expected = [[0, 0, -0.1], [60, 0.2, 0]]
    np.testing.assert_allclose(np.c_[wind.t, wind.velocity], expected, atol=1e-15)


def test_the_vector_is_interpolated_and_not_the_angle(write):
    run = PLANE.solve(wind=write("time,speed,direction\n0,0.1,350\n10,0.1,10\n"))
    np.testing.assert_allclose(
        run.parameters["wind"].at(5), [0, -0.1 * np.cos(np.pi / 18)], atol=1e-15
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,speed,bearing\n0,0.1,0\n", "has 'time', 'speed', 'bearing'"),
        ("time,u,v\n0,0.1,\n", "line 2: a value is missing"),
        ("time,speed,direction\n0,0.1,999\n", "from 0 to 360"),
        ("time,u,v\n0,0.1,0\n0,0.2,0\n", "two winds for t = 0"),
        ("time,u,v\n0,0.1,0\n5,0.2,0\n", "known from t = 0 to 5 s"),
        ("time,u,v\n5,0.1,0\n50,0.2,0\n", "known from t = 5 to 50 s"),
        ("time,u,v,speed,direction\n0,0.1,0,0.1,90\n", "contradict"),
        ("time,u (bft),v\n0,1,0\n", "unknown unit"),
        ("time,u\n0,0.1\n", "needs the columns u and v"),
        ("time,u,v\n0,0.1,0\n60,,\n", "line 3: a value is missing.*one time only"),
        ("time,u,v\n0,0.1,0\n,0.2,0\n60,0.1,0\n", "line 3: a value is missing"),
    ],
)
def test_bad_wind_tables(write, content, message):
    with pytest.raises(ValueError, match=message):
        PLANE.solve(wind=write(content))


def test_a_strip_takes_a_table_too(write, small):
    path = write("time,u\n0,0\n400,0.02\n")
    table, function = (small.solve(wind=w, times=[400]) for w in (path, lambda t: t / 2e4))
    assert wfmor.relative_error(table, function).state < 1e-9 and table.fronts.mean() > 153
    assert table.to_xarray().temperature.units == "K"


def test_a_strip_takes_the_eastward_part(read, small):
    wind = read("u (m/s),v (m/s)\n2,1\n")
    with pytest.warns(wfmor.ModelWarning, match="northward wind .* is left out"):
        assert of_run(wind, case=small).velocity.tolist() == [[0.02]]


@pytest.mark.parametrize("time", ["0", "3600", "2024-07-02 14:00"])
def test_one_row_is_a_steady_wind(write, time):
    wind = of_run(write(f"time,u,v\n{time},0.1,0\n"))
    assert wind.t.tolist() == [0] and wind.drift(10).tolist() == [1, 0]


def test_a_made_up_wind_may_have_rows_far_apart(write):
    assert len(of_run(write("time,u,v\n0,0,0\n1,0.1,0\n2,0,0\n9000,0,0\n"), 9000).t) == 4


# The layouts of stations and fire models: 5 from the north, and an hour later 10 from the west

LAYOUTS = {
    "FARSITE weather stream": (
        "RAWS_ELEVATION: 900\nRAWS_UNITS: English\nRAWS: 2\n"
        "Year  Mth  Day   Time  Temp  RH  HrlyPcp  WindSpd WindDir CloudCov\n"
        "2024 7 2 2300 80 20 0.00 5 0 0\n2024 7 3 0 78 22 0.00 10 270 0\n",
        MPH,
    ),
    "FARSITE's inputs": (
        "FUEL_MOISTURES_DATA: 1\n0 3 4 6 70 100\nRAWS_UNITS: Metric\n\nRAWS: 2\n"
        "2024 7 2 2300 30 20 0.00 5 0 0\n2024 7 3 0 28 22 0.00 10 270 0\n\nSPREADRATE:\n",
        KMH,
    ),
    "FARSITE wind": ("METRIC\n12 31 2300 5 0 0\n1 1 0 10 270 0\n", KMH),
    "Cell2Fire": (
        "Scenario,datetime,WS,WD,FireScenario\nA,2024-07-02 13:00,5,0,2\n"
        "A,2024-07-02 14:00,10,270,2\n",
        {"unit": "km/h"},
    ),
    "Prometheus": (
        "HOURLY,HOUR,TEMP,RH,WD,WS,PRECIP\n02/07/2024,23,20,30,0,5,0\n03/07/2024,0,19,31,270,10,0",
        {"unit": "km/h"},
    ),
    "ELMFIRE": ("ws,wd,m1,m10\n5,0,3,4\n10,270,3,4\n", {"unit": "kph", "interval": 3600}),
    "Open-Meteo": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "46.8,-113.9,980.0,-21600,America/Denver,GMT-6\n\n"
        "time,temperature_2m (°C),wind_speed_10m (km/h),wind_direction_10m (°),"
        "wind_gusts_10m (km/h)\n2024-07-02T14:00,25.1,5.0,360,30\n2024-07-02T15:00,26,10.0,270,40",
        KMH,
    ),
    "Synoptic": (
        "# STATION: TEST1\n# ELEVATION [ft]: 3000\n"
        "Station_ID,Date_Time,wind_speed_set_1,wind_direction_set_1,wind_gust_set_1,"
        "peak_wind_speed_set_1,wind_cardinal_direction_set_1d\n"
        ",,Miles/hour,Degrees,Miles/hour,Miles/hour,code\n"
        "TEST1,07/22/2024 14:50 PDT,5.0,0.0,20,21,N\nTEST1,07/22/2024 15:50 PDT,10.0,270.0,22,25,W",
        MPH,
    ),
    "Iowa Mesonet": (
        "station,valid,tmpf,drct,sknt,sped,gust,peak_wind_drct\n"
        "AAA,2024-07-02 13:53,80,360.00,5.00,5.75,M,M\nAAA,2024-07-02 14:53,M,270,10,11.5,20,90\n",
        KNOT,
    ),
    "NDBC": (
        "#YY  MM DD hh mm WDIR WSPD GST  WVHT MWD\n#yr  mo dy hr mn degT m/s  m/s     m degT\n"
        "2024 07 02 15 10 270 10.0 12.0  MM MM\n2024 07 02 14 10 360  5.0  7.0 1.1 90\n",
        1,
    ),
    "NOAA LCD": (
        "STATION,DATE,REPORT_TYPE,HourlyWindDirection,HourlyWindGustSpeed,HourlyWindSpeed,"
        "DailyAverageWindSpeed,BackupDirection\n7,2024-07-02T21:53:00,FM-15,360,,5,,N\n"
        "7,2024-07-02T22:53:00,FM-15,270,20,10,,N\n7,2024-07-02T23:59:00,SOD,,,,7.5,N\n",
        {"unit": "km/h"},
    ),
    "Meteostat": (
        "year,month,day,hour,wdir,wdir_source,wspd,wspd_source,wpgt\n"
        "2024,2,29,23,0,a,5,a,20\n2024,3,1,0,270,a,10,a,30\n",
        {"unit": "km/h"},
    ),
    "DWD, hourly": (
        "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n"
        "  1;2024070223;  5;  5.0; 360;eor\n  1;2024070300;  5; 10.0; 270;eor\n",
        {"unit": "km/h"},
    ),
    "DWD, by minutes": (
        "STATIONS_ID;MESS_DATUM;QN;FF_10;DD_10;eor\n"
        "1;202407021410;3;5.0;360;eor\n1;202407021510;3;10.0;270;eor\n",
        {"unit": "km/h"},
    ),
    "Environment Canada": (
        '"Station Name","Date/Time (LST)","Year","Month","Day","Time (LST)","Wind Dir (10s deg)",'
        '"Wind Dir Flag","Wind Spd (km/h)","Wind Spd Flag","Wind Chill"\n'
        '"A","2024-07-02 00:00","2024","07","02","00:00","36","","5","",""\n'
        '"A","2024-07-02 01:00","2024","07","02","01:00","27","","10","",""\n'
        '"A","2024-07-02 02:00","2024","07","02","02:00"\n',
        KMH,
    ),
    "units in the cells": ("Time,Speed,Dir\n11:30 PM,5 mph,North\n12:30 AM,10 mph,270°\n", MPH),
    "components": ("valid_time,u10 (kt),v10 (kt)\n1719928800,0,-5\n1719932400,10,0\n", KNOT),
    "a footer": ("hour,ws_mph,wd\n23,5,N\n0,10,W\nSaved on 3 July 2024\n", MPH),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    content, known = LAYOUTS[name]
    wind = read(content, **known) if isinstance(known, dict) else read(content)
    unit = SCALE * (KMH if isinstance(known, dict) else known)
    assert wind.t.tolist() == [0, 3600]
    np.testing.assert_allclose(wind([0, 1800]), [[0, -5 * unit], [5 * unit, -2.5 * unit]])


def test_every_compass_point(read):
    points = ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE"]
    points += ["S", "SSW", "south-west", "WSW", "W", "WNW", "nw", "NNW"]
    wind = read("ws,wd\n" + "".join(f"1,{point}\n" for point in points), unit="m/s", interval=1)
    east, north = wind.velocity.T
    np.testing.assert_allclose(np.degrees(np.arctan2(-east, -north)) % 360, 22.5 * np.arange(16))


# Times


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time", ["2300", "2400", "0100"]),
        ("hhmm", ["2300", "0", "100"]),
        ("time", ["23:00", "24:00", "1:00"]),
        ("time", ["23:00:00", "00:00:00", "01:00:00"]),
        ("time", ["600", "4200", "7800"]),
        ("hour", ["47", "48", "49"]),
        ("date,time,half", ["2024-07-02,11:00,AM", "2024-07-02,12:00,PM", "2024-07-02,1:00,PM"]),
        ("minutes", ["0", "60", "120"]),
        ("day,time", ["31,2300", "1,0", "1,100"]),
        ("date,time", ["2024-12-31,23:00", "2024-12-31,24:00", "2025-01-01,01:00"]),
        ("date,hour", ["20240702,23", "20240702,24", "20240703,1"]),
        ("date,datetime", [f"2024-07-02,2024-07-02 {hour}:00" for hour in (10, 11, 12)]),
        ("time", ["2024-07-24 23:00", "2024-07-24 24:00", "2024-07-25 01:00"]),
        ("time", ["1/2/2024 23:00", "2/2/2024 0:00", "2/2/2024 1:00"]),
        ("time", ["2/1/24 11:00 PM", "2/2/24 12:00 AM", "2/2/24 1:00 AM"]),
        ("time", ["2 Jul 2024 23:00", "3 Jul 2024 00:00", "3 Jul 2024 01:00"]),
        ("time", ["2024-03-10 01:00 PST", "2024-03-10 03:00 PDT", "2024-03-10 04:00 PDT"]),
        ("time", ["2024-07-02T12:00Z", "2024-07-02 15:00 UTC+2", "2024-07-02T07:00:00-0700"]),
    ],
)
def test_hourly_times(read, header, times):
    wind = read(west_winds(*times, header=header))
    assert wind.t.tolist() == [0, 3600, 7200]
    np.testing.assert_allclose(wind(5400), [2.5 * SCALE, 0])


@given(
    st.datetimes(datetime(1995, 1, 1), datetime(2035, 1, 1)),
    st.lists(st.integers(1, 600), min_size=1, max_size=5),
    st.sampled_from(["%Y-%m-%dT%H:%M", "%Y/%m/%d %H:%M", "%Y%m%d%H%M", "%d.%m.%Y %H:%M"]),
)
def test_any_dates_come_back(read, first, minutes, form):
    elapsed = 60 * np.cumsum([0, *minutes])
    times = [f"{first + timedelta(seconds=int(seconds)):{form}}" for seconds in elapsed]
    wind = read(west_winds(*times), start=times[1], dayfirst=True)
    assert wind.t.tolist() == (elapsed - elapsed[1]).tolist()


NAIVE = west_winds("2024-07-02 13:00", "2024-07-02 14:00", "2024-07-02 15:00")
IN_UTC = west_winds("2024-07-02T19:00Z", "2024-07-02T20:00Z", "2024-07-02T21:00Z")
AMBIGUOUS = west_winds("01/02/2024 13:00", "01/02/2024 14:00", "01/02/2024 15:00")
AUTUMN = west_winds(*(f"2024-11-03 0{hour}:00" for hour in (0, 1, 1, 2)))
SPRING = west_winds(*(f"2024-03-10 0{hour}:00" for hour in (0, 1, 3, 4)))


@pytest.mark.parametrize(
    ("content", "start", "options"),
    [
        (NAIVE, "2024-07-02 14:00", {}),
        (NAIVE, "14:00", {}),
        (NAIVE, "July 2, 2 pm", {}),
        (NAIVE, datetime(2024, 7, 2, 14), {}),
        (NAIVE, np.datetime64("2024-07-02T14", "ns"), {}),
        (NAIVE, pd.Timestamp("2024-07-02 20:00Z"), {"timezone": DENVER}),
        (NAIVE.replace("time", "Time (UTC)"), "2024-07-02 08:00-06:00", {}),
        (f"lat,utc_offset_seconds\n46,-21600\n\n{NAIVE}", "2024-07-02 20:00 UTC", {}),
        (f"lat,utc_offset_seconds\n46,-21600\n\n{NAIVE}", "2024-07-02 14:00", {}),
        (IN_UTC, datetime(2024, 7, 2, 14, tzinfo=DENVER), {}),
        (IN_UTC, "2024-07-02 14:00 America/Denver", {}),
        (IN_UTC, "2024-07-02 14:00 MDT", {}),
        (IN_UTC, "2024-07-02 14:00", {"timezone": "America/Denver"}),
        (IN_UTC, "2024-07-03 04:00 CST", {"timezone": "Asia/Shanghai"}),
        (AMBIGUOUS, "2024-02-01 14:00", {"dayfirst": True}),
        (AMBIGUOUS, "2024-01-02 14:00", {"dayfirst": False}),
        (AUTUMN, "2024-11-03 01:00-06:00", {"timezone": DENVER}),
        (west_winds("8,9,2300", "8,10,0", "8,10,100", header="mo,day,hour"), "2024-08-10", {}),
        (west_winds("23:30", "00:30", "01:30"), "0:30", {}),
        (west_winds("13:00:00", "14:00:00", "15:00:00"), "14:00", {}),
        (west_winds(600, 4200, 7800), 4200, {}),
        (west_winds(0, 3600, 7200), timedelta(hours=1), {}),
    ],
)
def test_the_start_is_the_second_row(read, content, start, options):
    wind = read(content, start=start, **options)
    assert wind.t[:3].tolist() == [-3600, 0, 3600]
    assert of_run(wind).velocity[0].tolist() == [2 * SCALE, 0]


@pytest.mark.parametrize("content", [AUTUMN, SPRING])
def test_daylight_saving(read, content):
    assert read(content, timezone="America/Denver").t.tolist() == [0, 3600, 7200, 10800]
    with pytest.warns(wfmor.ModelWarning, match="daylight saving.*--wind-timezone"):
        of_run(read(content), 7200)


@given(st.sampled_from(["2024-03-10", "2024-11-03"]), st.integers(10, 60), st.booleans())
def test_a_regions_clock_is_read_through_its_changes(read, day, minutes, newest_first):
    first = datetime.fromisoformat(day).replace(hour=6, tzinfo=UTC)
    moments = [first + k * timedelta(minutes=minutes) for k in range(30)]
    times = [f"{moment.astimezone(DENVER):%Y-%m-%d %H:%M}" for moment in moments]
    wind = read(west_winds(*times[:: -1 if newest_first else 1]), timezone=DENVER)
    assert np.diff(wind.t).tolist() == [60 * minutes] * 29


def test_a_start_without_a_zone_is_read_on_the_tables_clock(read):
    with pytest.warns(wfmor.ModelWarning, match="start .* has no zone"):
        assert read(IN_UTC, start="2024-07-02 20:00").t[0] == -3600


@pytest.mark.parametrize(
    "content",
    [west_winds(1300, 1400, 1500), west_winds("2024-07-02,1", "2024-07-02,2", header="date,time")],
)
def test_numbers_that_may_not_be_seconds(read, content):
    with pytest.warns(wfmor.ModelWarning, match="read as seconds"):
        read(content)


# The clocks of the sources


def hours_of(header, row, year=2024):
    """A day in July, in which the wind is as many knots as the hour that the table shows."""
    return "\n".join([header, *(row.format(year=year, hour=hour) for hour in range(24))])


def hour_at_start(wind):
    return round(wind(0)[0] / SCALE / KNOT, 9)


NDBC = "#YY  MM DD hh mm WDIR WSPD GST", "{year} 07 02 {hour:02} 00 270 {hour} 30"
DWD = "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor", "1;{year}0702{hour:02};5;{hour};270;eor"
IOWA = "station,valid,drct,sknt", "A,{year}-07-02 {hour:02}:00,270,{hour}"
LCD = "STATION,DATE,HourlyWindDirection,HourlyWindSpeed", IOWA[1]
LOCAL = {"unit": "kt", "start": "08:00", "timezone": DENVER}


@pytest.mark.parametrize(
    ("header", "row", "hour"),
    [
        (*NDBC, 14),
        ("YYYY MM DD hh WD WSPD GST", "{year} 07 02 {hour:02} 270 {hour} 30", 14),
        (*DWD, 14),
        ("STATIONS_ID;MESS_DATUM;QN;FF_10;DD_10", "1;{year}0702{hour:02}00;3;{hour};270", 14),
        (
            "year,month,day,hour,wdir,wdir_source,wspd,wspd_source",
            "{year},7,2,{hour},270,a,{hour},a",
            14,
        ),
        ("date,hour,wdir,wspd,wpgt", "{year}-07-02,{hour},270,{hour},30", 14),
        (*LCD, 7),
        ("Station Name,Date/Time (LST),Wind Dir,Wind Spd", IOWA[1], 7),
        ("Station Name,Date/Time (UTC),Wind Dir,Wind Spd", IOWA[1], 14),
        ("station,valid(UTC),drct,sknt", IOWA[1], 14),
        ("station,valid (America/Denver),drct,sknt", IOWA[1], 8),
        ("# All times are in UTC.\nstation,date,wd,ws", IOWA[1], 14),
        ("# timezone: America/Los_Angeles\n" + NDBC[0], NDBC[1], 7),
        ("#DEBUG: Time Zone     -> Etc/UTC\n" + IOWA[0], IOWA[1], 14),
        ("STATIONS_ID;MESS_DATUM;QN_8;  FF;  DD;eor", DWD[1], 14),
        (NDBC[0].lower(), NDBC[1], 14),
        ("Time (yyyy-mm-dd hh:mm),Spd,Gst,Dir", "{year}-07-02 {hour:02}:00,{hour},30,270", 8),
        ("Date (yy),Time (hh:mm),WSPD,WDIR", "{year}-07-02,{hour:02}:00,{hour},270", 8),
        ("time,hourly wind speed,direction", "{year}-07-02 {hour:02}:00,{hour},270", 8),
        ("WPGT,WSPD,WDIR,HOUR,DATE", "30,{hour},270,{hour},{year}-07-02", 14),
        ("Station,Date,Hourly Wind Direction,Hourly Wind Speed", IOWA[1], 7),
        ("station,date,wd,ws", IOWA[1], 8),
        ("YYYY MM DD hh DIR SPD", "{year} 07 02 {hour:02} 270 {hour}", 8),
    ],
)
def test_a_local_start_finds_its_row_on_the_sources_clock(read, header, row, hour):
    assert hour_at_start(read(hours_of(header, row), **LOCAL)) == hour


@pytest.mark.parametrize(
    ("content", "options", "hour", "message"),
    [
        (hours_of(*NDBC), {"timezone": None}, 8, "NDBC, whose times are in UTC.*--wind-timezone"),
        (hours_of(*LCD), {"timezone": None}, 8, "local standard time.*--wind-timezone"),
        (hours_of(*IOWA), {}, 8, r"unless another zone .* write \(UTC\) or \(America/Denver\)"),
        (hours_of("station,time,wdir,wspd,wpgt", IOWA[1] + ",30"), {}, 8, "Meteostat"),
        (hours_of(*DWD, year=1998), {}, 14, "1998 may be in CET"),
    ],
)
def test_a_clock_in_doubt_warns(read, content, options, hour, message):
    with pytest.warns(wfmor.ModelWarning, match=message):
        assert hour_at_start(read(content, **LOCAL | options)) == hour


def test_the_advice_on_a_clock_in_doubt_works(read):
    in_cet = hours_of(*DWD, year=1998).replace("DATUM", "DATUM (CET)")
    assert hour_at_start(read(in_cet, **LOCAL)) == 15
    assert hour_at_start(read(hours_of(*IOWA), start="08:00 MDT", timezone="UTC")) == 14


def test_an_ambiguous_zone_in_a_heading_has_its_regions_meaning(read):
    content = hours_of("station,time (CST),wd,ws", IOWA[1])
    assert hour_at_start(read(content, **LOCAL | {"timezone": "America/Chicago"})) == 7
    with pytest.raises(ValueError, match="line 1: the zone 'CST' .* several meanings"):
        read(content, **LOCAL)


def test_standard_time_skips_no_hour(read):
    content = hours_of(*LCD).replace("07-02", "03-10")
    assert np.diff(read(content, **LOCAL).t).tolist() == [3600] * 23


# Open-Meteo

WINDS = "wind_speed_10m (mp/h),wind_direction_10m (°)"
BLOCKS = {
    "current": (WINDS, ["2024-07-02T14:15,30,90"]),
    "quarters": ("rain (mm)", [f"2024-07-02T14:{minute},0.0" for minute in (15, 30, 45)] * 70),
    "hourly": (WINDS, [f"2024-07-02T{hour}:00,{hour},270" for hour in (13, 14, 15, 16)]),
    "daily": (
        "wind_speed_10m_max (kn),wind_direction_10m_dominant (°),sunset (iso8601)",
        ["2024-07-02,20,180,2024-07-02T21:30", "2024-07-03,20,180,2024-07-03T21:30"],
    ),
}


def open_meteo(blocks, offsets):
    """A download with these ``blocks``. Only one of several locations numbers them."""
    several = len(offsets) > 1
    heading = "location_id," if several else ""
    numbers = [f"{k}," if several else "" for k in range(len(offsets))]
    lines = [f"{heading}latitude,longitude,elevation,utc_offset_seconds,timezone"]
    lines += [
        f"{k}46.8,-113.9,980.0,{offset},GMT" for k, offset in zip(numbers, offsets, strict=True)
    ]
    for header, rows in map(BLOCKS.get, blocks):
        lines += ["", f"{heading}time,{header}", *(k + row for k in numbers for row in rows)]
    return "\n".join(lines)


@pytest.mark.parametrize("blocks", [["hourly"], ["current", "hourly"], list(BLOCKS)])
@pytest.mark.parametrize(
    ("offsets", "station", "hour"),
    [([-21600], None, 15), ([-21600, -25200], 0, 15), ([-21600, -25200], 1, 14)],
)
def test_open_meteos_blocks_and_locations(read, blocks, offsets, station, hour):
    wind = read(open_meteo(blocks, offsets), station=station, start="2024-07-02 21:00Z")
    assert np.diff(wind.t).tolist() == [3600] * 3
    np.testing.assert_allclose(wind(0), [hour * MPH * SCALE, 0])


def test_columns_choose_a_block_and_a_bad_row_keeps_its_line(read):
    content = open_meteo(["current", "hourly", "daily"], [0])
    daily = {"speed": "wind_speed_10m_max", "direction": "wind_direction_10m_dominant"}
    np.testing.assert_allclose(read(content, columns=daily)(0), [0, 20 * KNOT * SCALE])
    with pytest.raises(ValueError, match="line 9: '2024-07-02T41:00' is no time"):
        read(content.replace("T14:00", "T41:00"))


def test_winds_without_an_offset_of_their_own_are_refused(read):
    content = open_meteo(["hourly"], [0, 3600]).replace("\n1,2024", "\n2,2024")
    with pytest.raises(ValueError, match="differ in their utc_offset_seconds"):
        read(content, station=2)
    with pytest.raises(ValueError, match="line 9: a second download"):
        read(open_meteo(["hourly"], [0]) + "\n" + open_meteo(["hourly"], [3600]))


@pytest.mark.parametrize(
    "saved_again",
    [
        lambda content: content.replace(",", ";").replace(".", ","),
        lambda content: content.replace("-25200", "-25200.0"),
        lambda content: content.replace("-21600", "n/a"),
        str.upper,
    ],
)
def test_an_offset_survives_a_spreadsheet(read, saved_again):
    content = saved_again(open_meteo(["hourly", "daily"], [-21600, -25200]))
    wind = read(content, station=1, start="15:00", timezone=DENVER)
    np.testing.assert_allclose(wind(0), [14 * MPH * SCALE, 0])


@pytest.mark.parametrize("offset", ["", "n/a", "nan", "-18.000", '"-18,000"', "90000"])
def test_a_bad_offset_is_refused(read, offset):
    with pytest.raises(ValueError, match="line 2: .* is no utc_offset_seconds"):
        read(open_meteo(["hourly"], [offset]), timezone=DENVER)


# Several stations


def two_stations(heading, is_sorted=False, valley_minutes=("30",)):
    """A west wind on the hour, and an east wind between. The names go under the ``heading``."""
    rows = [(f"2024-07-02 {hour}:00,{hour},270", "ridge") for hour in (13, 14, 15)]
    for hour in 13, 14, 15:
        rows += [(f"2024-07-02 {hour}:{minute},{hour},90", "valley") for minute in valley_minutes]
    if is_sorted:
        rows.sort()
    lines = [f"{row},{name if heading else ''}" for row, name in rows]
    return "\n".join([f"time,speed (m/s),direction,{heading}", *lines])


@pytest.mark.parametrize(
    "heading",
    [
        "Station_Name",
        "StationName",
        "Stationsname",
        "Site No.",
        "weather-station",
        "WMO_ID",
        "Location",
    ],
)
def test_the_headings_of_a_station(read, heading):
    with pytest.raises(ValueError, match="stations 'ridge', 'valley'"):
        read(two_stations(heading))
    assert read(two_stations(heading), station="valley")(0).tolist() == [-13 * SCALE, 0]


def test_a_stations_number_goes_before_its_name_and_its_pressure_is_neither(read):
    content = "Station Name,Stn Press,stid,ws (m/s),wd\nridge,90,1,1,W\nvalley,91,2,2,W\n"
    assert read(content, station=2)(0).tolist() == [2 * SCALE, 0]
    content = "time,Station Pressure,ws (m/s),wd\n0,90,1,W\n60,91,2,W\n"
    assert read(content).t.tolist() == [0, 60]


@pytest.mark.parametrize(
    ("content", "fix"),
    [
        (two_stations("Messort"), "station=Messort"),
        (two_stations("mast", True, ("10", "30", "50")), "station=mast"),
        (two_stations("", False, ("10", "30", "50")), "keep the rows of one"),
        (two_stations("", True), "keep the rows of one"),
    ],
)
def test_stations_that_no_heading_reveals(read, content, fix):
    with pytest.warns(wfmor.ModelWarning, match=f"mix several stations.*lines 2 and.*{fix}"):
        read(content)


@pytest.mark.parametrize(
    ("common", "own"), [("site", "Station_Name"), ("USAF", "WBAN"), ("network", "Name")]
)
def test_stations_with_like_winds_and_a_column_in_common(read, common, own):
    header, *rows = two_stations(own).replace(",90,", ",265,").split("\n")
    content = "\n".join([f"{common},{header}", *(f"7,{row}" for row in rows)])
    with pytest.warns(wfmor.ModelWarning, match=f"mix several stations.*station={own}"):
        read(content)
    wind = read(content, columns={"station": own}, station="ridge")
    assert wind.t.tolist() == [0, 3600, 7200]


@pytest.mark.parametrize("minutes", [10, 60, 720])
def test_one_gusty_station_is_no_mixture(read, minutes):
    rng = np.random.default_rng(minutes)
    rows = ["time,speed (m/s),direction,point,is_day,report"]
    for k in range(48):
        moment = datetime(2024, 7, 2) + k * timedelta(minutes=minutes)
        is_day = 6 <= moment.hour < 18
        direction = rng.integers(60, 120) + 180 * is_day  # a sea breeze
        rows.append(f"{moment},{rng.integers(3, 6)},{direction},{direction // 45},{is_day},{k % 2}")
    assert len(read("\n".join(rows)).t) == 48


# Choices and refusals

STATIONS = "station,time,ws (m/s),wd\n01,0,1,W\n02,0,2,W\n01,60,1,W\n02,60,2,W\n"
HEIGHTS = "time,wind_speed_10m (m/s),wind_speed_80m (m/s),wind_direction_10m\n0,1,2,270\n"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (STATIONS, {"station": 2}),
        (STATIONS.replace("station", "z"), {"station": "02", "columns": {"station": "z"}}),
        (HEIGHTS, {"columns": {"speed": "wind_speed_80m"}}),
        (
            "Stärke_km_h;Richtung\n7,2;270\n",
            {"columns": {"speed": "Stärke_km_h", "direction": "richtung"}},
        ),
        ("time,speed (km/h),direction\n0,7.2,270\n", {"unit": "kph"}),
    ],
)
def test_options_choose(read, content, options):
    np.testing.assert_allclose(read(content, **options)(0), [2 * SCALE, 0])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (NAIVE, {"scale": None}, "needs a scale .* drift of heat"),
        (NAIVE, {"scale": 0}, "greater than 0"),
        ("time,ws,wd\n0,5,270\n", {}, "does not give the unit of 'ws'.*--wind-unit"),
        (NAIVE, {"unit": "mph"}, "another unit"),
        (NAIVE, {"unit": "furlongs"}, "unknown unit 'furlongs'"),
        (LAYOUTS["FARSITE wind"][0], {"unit": "mph"}, "another unit"),
        ("time,gust (m/s),direction\n0,5,270\n", {}, "speed and direction, but has"),
        ("time,speed (m/s),direction (magnetic)\n0,5,270\n", {}, "unknown unit 'magnetic'"),
        ("ws (m/s),wd\n1,0\n2,0\n", {}, "--wind-interval"),
        (NAIVE, {"interval": 60}, "times of its own"),
        (STATIONS, {}, "stations '01', '02'.*--wind-station"),
        (STATIONS, {"station": "3"}, "no station '3'"),
        (HEIGHTS, {}, "wind_speed_10m .* and 'wind_speed_80m .*--wind-columns"),
        (NAIVE, {"columns": {"speed": "FF"}}, "no column 'FF'"),
        (NAIVE, {"columns": {"sped": "FF"}}, "did you mean 'speed'"),
        (west_winds(*["2024-07-02"] * 2, *["2024-07-03"] * 2), {}, "most times .* two winds"),
        (AMBIGUOUS, {}, "'01/02/2024 13:00' .* is ambiguous.*--wind-dayfirst"),
        (west_winds("13/02/2024", "02/14/2024"), {}, "some dates have the day first"),
        (west_winds("13/02/2024", "14/02/2024"), {"dayfirst": False}, "contradicts"),
        (west_winds("15:00", "14:00", "16:00"), {}, "line 3: the time goes back"),
        (west_winds("0100", "0175"), {}, "line 3: '0175' is no time"),
        (NAIVE.replace("02 14", "32 14"), {}, "line 3: '2024-07-32 14:00' is no time"),
        (NAIVE.replace("14:00", "14:00Z"), {}, "line 2: the time has no zone"),
        (NAIVE.replace(":00", ":00 CST"), {}, "'CST' .* several meanings"),
        (NAIVE, {"start": datetime(2024, 7, 2, 14, tzinfo=UTC)}, "has a zone, but .* none"),
        (NAIVE, {"start": "2024-07-03 14:00"}, "runs from '2024-07-02 13:00' to"),
        (NAIVE, {"start": "02/07/2024 14:00"}, "ambiguous"),
        (NAIVE, {"start": 1400}, "must be one too"),
        (NAIVE, {"start": pd.NaT}, "must be one too"),
        (NAIVE, {"start": "9999-12-31 24:00"}, "must be one too"),
        (west_winds("00:00", "05:00", header="time (mm:ss)"), {}, "minutes and seconds"),
        ("date,ws (m/s),wd\n2024-07-02,-,-\n2024-07-03,1,N\n2024-07-04,1,N", {}, "line 2"),
        (NAIVE, {"timezone": "Mars/Olympus"}, "unknown zone"),
        (west_winds(0, 3600), {"start": "2024-07-02 14:00"}, "a number of seconds"),
        (west_winds(0, 3600), {"start": 4000}, "known from t = -4000 to -400"),
        (AUTUMN, {"start": "2024-11-03 01:30", "timezone": DENVER}, "more than once"),
        (SPRING.replace("03:00", "02:00"), {"timezone": DENVER}, "line 4: .* skip"),
        (NAIVE.replace(",1,", ",M,"), {}, "line 2: a value is missing.*--wind-start"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# wind speed in tenths of m/s\ntime,WS,WD\n0,50,270\n", "multiple of its unit"),
        ("# wind speed: m/s*10\ntime,WS,WD\n0,50,270\n", "multiple of its unit"),
        ("time,F,WD,mph\n0,85,270,5\n", "needs a header with"),
        ("date,WS,WD\n24-07-02 23:00,5,0\n24-07-03 00:00,5,90\n", "year with four digits"),
    ],
)
def test_what_would_be_misread_is_refused(write, content, message):
    with pytest.raises(ValueError, match=message):
        wfmor.read_wind(write(content), scale=0.02, unit="m/s")


def test_an_unscaled_wind_warns(read, write):
    with pytest.warns(wfmor.ModelWarning, match="reaches 3 m/s, which looks unscaled"):
        read(NAIVE, scale=1)
    with pytest.warns(wfmor.ModelWarning, match=r"wfmor.read_wind\(..., scale=...\)"):
        of_run(write(NAIVE), 3600)


def test_the_result_is_a_wind_that_pickles_and_knows_its_ends(read):
    wind = pickle.loads(pickle.dumps(read(NAIVE, timezone=timezone(timedelta(hours=1)))))
    assert isinstance(wind, Wind) and wind(7200).tolist() == [3 * SCALE, 0]
    for time in (-1, 7201):
        with pytest.raises(ValueError, match="known from t = 0 to 7200 s"):
            wind(time)


# Gaps


def hourly(*winds):
    rows = [f"2024-07-02 {hour:02}:00,{wind}" for hour, wind in enumerate(winds) if wind]
    return "\n".join(["time,speed (m/s),direction", *rows])


@pytest.mark.parametrize(
    ("row", "speed", "message"),
    [
        ("M,M", 3, "a value is missing.*interpolated"),
        ("5,", 3, "a value is missing.*interpolated"),
        ("99.0,999", 3, "is a code"),
        ("-999,-999", 3, "is a code"),
        ("5,999", 3, "interpolated"),
        ("5s,270", 3, "interpolated"),
        ("3,VRB", 0, "counts as a calm"),
        ("3,990", 0, "counts as a calm"),
        ("5,W\n2024-07-02 02:00,7,W", 6, "two winds .* the mean"),
    ],
)
def test_a_doubtful_row_warns_the_runs_that_reach_it(read, row, speed, message):
    wind = read(hourly("1,W", "2,W", row, "4,W"))
    of_run(wind, 3600)
    with pytest.warns(wfmor.ModelWarning, match=f"lines? 4.*{message}"):
        np.testing.assert_allclose(of_run(wind, 7200).velocity[-1], [speed * SCALE, 0])


@pytest.mark.parametrize("row", ["0,", "0,VRB", "calm,", "0.0,999"])
def test_a_calm_needs_no_direction(read, row):
    assert read(hourly("1,W", row, "1,W"))(3600).tolist() == [0, 0]


@pytest.mark.parametrize("row", ["-3,W", "3,400", "3x,W", "3,NWW"])
def test_a_bad_row_stops_the_runs_that_reach_it(read, row):
    content = hourly("1,W", "2,W", row, "4,W", "5,W")
    of_run(read(content), 3600)
    of_run(read(content, start="03:00"), 3600)
    with pytest.raises(ValueError, match="line 4: .*correct it"):
        of_run(read(content), 3601)


@pytest.mark.parametrize("absent", ["", "M,M"])
def test_a_long_gap_is_not_bridged(read, absent):
    content = hourly("1,W", "2,W", *[absent] * 5, "8,W", "9,W")
    wind = pickle.loads(pickle.dumps(read(content)))
    of_run(wind, 3600)
    for use in (wind, lambda time: of_run(wind, time)):
        with pytest.raises(ValueError, match="gap of 6 h .*--wind-max-gap.* 21600"):
            use(7200)
    if not absent:
        np.testing.assert_allclose(read(content, max_gap=21600)(7200), [3 * SCALE, 0])


# True north


@pytest.fixture(scope="module")
def turned(tmp_path_factory):
    """A plane in California on LANDFIRE's grid, and a step towards true south on that grid."""
    x, y = transform("EPSG:4326", "EPSG:5070", [-122, -122], [39, 38.9999])
    path = tmp_path_factory.mktemp("maps") / "fuel.tif"
    corner = rasterio.Affine(10, 0, x[0] - 40, 0, -10, y[0] + 40)
    with rasterio.open(path, "w", "GTiff", 8, 8, 1, "EPSG:5070", corner, "float32") as file:
        file.write(np.ones((8, 8), "float32"), 1)
    south = np.diff([x, y]).ravel()
    return wfmor.ignition(fuel=path, duration=5), south / np.linalg.norm(south)


@pytest.mark.parametrize("content", ["time,speed,direction\n0,0.1,N\n", "time,u,v\n0,0,-0.1\n"])
def test_a_table_is_turned_to_true_north_once(write, read, turned, content):
    case, south = turned
    assert abs(south[0]) > 0.25
    for table in (write(content), read(content, scale=1, unit="m/s")):
        reported = resolve_inputs(case, {"wind": table}, None).reported
        assert type(reported["wind"]) is Wind
        again = resolve_inputs(case, reported, None).wind
        np.testing.assert_allclose(again.velocity, [0.1 * south], atol=5e-4)
    assert of_run((0, -0.1), case=case).velocity.tolist() == [[0, -0.1]]


def test_a_front_and_its_ensemble_turn_a_table_once(read, turned):
    case, south = turned
    front = wfmor.load(Path(__file__).parents[1] / "formats/front-v2.npz")
    wind = read("speed (m/s),direction\n10,N\n")
    ensemble = front.ensemble(case, wind=[wind, wind], workers=1)
    for parameters in (front.solve(case, wind=wind).parameters, *ensemble.members):
        np.testing.assert_allclose(parameters["wind"].velocity, [0.1 * south], atol=5e-4)


# The command line

SIMULATE = "simulate --length 80 80 --duration 5 -q -o run.npz"


def test_the_command_line_reads_a_weather_table(run):
    rows = ["A,01/02/2024 13:00,1,W", "A,01/02/2024 14:00,18,S", "A,01/02/2024 15:00,18,S"]
    Path("w.csv").write_text("\n".join(["site,time,wind,wd", *rows, "B,01/02/2024 13:00,1,N"]))
    options = "--wind-scale 0.02 --wind-unit km/h --wind-start 2024-02-01 13:00Z --wind-station A"
    options += " --wind-dayfirst yes --wind-timezone +01:00 --wind-columns speed=wind"
    code, _, error = run(f"{SIMULATE} --wind w.csv {options} --wind-max-gap 3600")
    assert (code, error) == (0, "")
    np.testing.assert_allclose(wfmor.load("run.npz").parameters["wind"].at(0), [0, 0.1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--wind w.csv --wind-unit mph", "needs a scale (--wind-scale)"),
        ("--wind w.csv --wind-scale 0.02", "--wind-unit"),
        ("--wind w.csv --wind-scale 0.02 --wind-unit mph", "--wind-interval"),
        ("--wind w.csv --wind-scale 0.02 --wind-columns FF", "pairs such as"),
        ("--wind 0.1 0 --wind-scale 0.02", "--wind-scale is for a table"),
        ("--wind-interval 60", "--wind-interval is for a table"),
    ],
)
def test_the_command_line_names_the_flag(run, options, message):
    Path("w.csv").write_text("ws,wd\n5,0\n6,0\n")
    code, _, error = run(f"{SIMULATE} {options}")
    assert code == 2 and message in error
