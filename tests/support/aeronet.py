"""Small AERONET files, laid out as the service delivers them."""

import pandas as pd

SITE_PREAMBLE = [
    "AERONET Version 3; ",
    "Alpha",
    "Version 3: AOD Level 2.0",
    "Made up for a test.",
    "Contact: none",
    "All Points,UNITS can be found at,,, the units page",
]
WEB_PREAMBLE = [
    "AERONET Data Download (Version 3 Direct Sun)",
    *(SITE_PREAMBLE[line] for line in (0, 2, 3, 4)),
]
SHIP_PREAMBLE = [
    "Version 3; LEVEL 2.0 Maritime Aerosol Network (MAN) Measurements",
    "Cruise_15_0,made up for a test",
    "Policy: none",
    "PI=none",
]
DATE, TIME = "Date(dd:mm:yyyy)", "Time(hh:mm:ss)"


def _spectrum(aot550, wavelengths):
    """An Ångström exponent of 1.5."""
    return {f"AOD_{nm}nm": aot550 * (550 / nm) ** 1.5 for nm in wavelengths}


def _clock(times):
    times = pd.DatetimeIndex(times)
    return {DATE: times.strftime("%d:%m:%Y"), TIME: times.strftime("%H:%M:%S")}


def site_table(times, aot550=0.2, site="Alpha", latitude=50.5, longitude=-100.25):
    return pd.DataFrame(
        {
            **_clock(times),
            "Day_of_Year": pd.DatetimeIndex(times).day_of_year,
            **_spectrum(aot550, (1020, 870, 675, 500, 440)),
            "AOD_Empty": -999.0,
            "AERONET_Site_Name": site,
            "Site_Latitude(Degrees)": latitude,
            "Site_Longitude(Degrees)": longitude,
            "Site_Elevation(m)": 10.0,
        }
    )


def ship_table(times, latitude, longitude, aot550=0.2):
    place = {"Air Mass": 1.2, "Latitude": latitude, "Longitude": longitude}
    return pd.DataFrame(_clock(times) | place | _spectrum(aot550, (440, 500, 675, 870)))


def as_text(table, preamble=SITE_PREAMBLE, **options):
    rows = table.to_csv(index=False, float_format="%.6f", lineterminator="\n", **options)
    return "\n".join([*preamble, rows])


def write(path, table, preamble=SITE_PREAMBLE):
    path.write_text(as_text(table, preamble), encoding="utf-8")
    return path
