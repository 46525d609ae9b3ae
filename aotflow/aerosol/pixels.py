"""The variables of the pixel product and of the 8×8 cells made from it."""

from aotflow.aerosol.flag_bytes import CELL_BYTES, PIXEL_BYTES
from aotflow.core import flags
from aotflow.core.scene import OPERATIONAL, POSITION, SCENE_VARIABLES
from aotflow.core.variables import Variable, category, count, flag, optical_thickness

# µm, by NOAA's names for the bands, with 550 nm as the fourth.
WAVELENGTHS = (0.412, 0.445, 0.488, 0.550, 0.555, 0.672, 0.746, 0.865, 1.240, 1.610, 2.250)

GRADED = OPERATIONAL | {
    "aot550_uncertainty": Variable("expected error of the AOT at 550 nm, one sigma", "1"),
    "aot550_unscreened": Variable("AOT at 550 nm, also where the internal test found snow", "1"),
    "quality_unscreened": category("quality of the AOT before the snow scheme", flags.Quality),
    "aot_out_of_range": flag("AOT is outside the profile's range"),
    "loss_cause": category("why a clear pixel is not of high quality", flags.LossCause),
    "clear_land": flag("clear, sunlit land: the pixels that the snow test looks at"),
    "snow": flag("snow, by the cloud mask or the internal test"),
    "snow_adjacent": flag("clear and snow-free, but close to snow"),
    "inhomogeneous": flag("degraded because M01 varies within the 3×3 window"),
    "plume": category("thick dust or smoke, by the deep-blue tests", flags.Plume),
    "plume_doubtful": flag("the plume may be cloud or snow, or the sun is low"),
}
SOLUTION = {
    "land_model": category("aerosol model over land", flags.LandModel),
    "fine_mode": category("fine aerosol mode over ocean", flags.FineMode),
    "coarse_mode": category("coarse aerosol mode over ocean", flags.CoarseMode),
    "fine_fraction": Variable("share of the fine mode in the AOT at 550 nm, over ocean", "1"),
    "ratio_source": category("where the land's surface ratios come from", flags.RatioSource),
    "residual": Variable("misfit of the inversion (ATBD eqs. 3.17 and 3.24)", "1"),
    "large_residual": flag("the misfit is beyond its limit"),
    "large_uncertainty": flag("a joint fit over land is too uncertain to be of high quality"),
    "snow_like": flag("a joint fit over land has a spectrum like snow's, at any temperature"),
}
COPIED_FROM_SCENE = {
    name: SCENE_VARIABLES[name]
    for name in (
        *POSITION,
        "solar_zenith",
        "sensor_zenith",
        "M15",
        "cloud_mask_quality",
        "cloud_shadow",
        "snow_ice",
        "volcanic_ash",
    )
}
TESTED = {
    "observed": flag("the pixel has a position and radiances: it is no bow-tie gap"),
    "surface_type": SCENE_VARIABLES["surface_type"],
    "cloud_confidence": category(
        "cloud confidence; clear under heavy aerosol", flags.CloudConfidence
    ),
    "called_back": flag("cloud by the mask, but heavy aerosol by the call-back"),
    "adjacent_cloud": category("cloudiest pixel of the 3×3 window", flags.CloudConfidence),
    "bad_sdr": flag("a band is missing or poorly calibrated"),
    "missing_weather": flag("the ancillary data lack a field here, which its default replaces"),
    "daylight": category("height of the sun", flags.Daylight),
    "glint": SCENE_VARIABLES["glint"],
    "cirrus": flag("cirrus"),
    "fire": flag("fire"),
    "land_brightness": category("brightness of clear land", flags.LandBrightness),
    "turbid": flag("turbid or shallow water"),
    "sea_ice": flag("sea cold enough for ice"),
    "ndsi": Variable("(M07 − M08)/(M07 + M08) of clear land, as the profile takes it", "1"),
    "m1_std": Variable("standard deviation of M01 in the 3×3 window, on land", "1"),
}
RETRIEVED = GRADED | SOLUTION | COPIED_FROM_SCENE | TESTED

DERIVED = {
    "aot550_slant": Variable("AOT at 550 nm along the line of sight", "1"),
    "angstrom_exponent": Variable(
        "Ångström exponent: M02 to M05 over land, M07 to M10 over ocean",
        "1",
        standard_name="angstrom_exponent_of_ambient_aerosol_in_air",
    ),
    "angstrom_quality": category("quality of the Ångström exponent", flags.Quality),
    "angstrom_out_of_range": flag("Ångström exponent is outside −1 to 3"),
    "low_aot_for_angstrom": flag("AOT is below 0.15"),
    "suspended_matter": category("type of suspended matter", flags.SuspendedMatter),
    "suspended_matter_quality": category("quality of the suspended matter", flags.Quality),
    "low_aot_for_typing": flag("AOT is between 0.15 and 1"),
    "low_aot_for_detection": flag("AOT is between 0.15 and 0.5"),
    "detection_quality": category("quality of detecting suspended matter", flags.CellQuality),
    "typing_quality": category("quality of the suspended matter's type", flags.CellQuality),
    "smoke_concentration": Variable("smoke concentration", "ug m-3"),
    "smoke_quality": category("quality of the smoke concentration", flags.CellQuality),
    "smoke_out_of_range": flag("smoke concentration is outside 0 to 1000 µg/m³"),
}
FILLED = {
    "aot550_filled": Variable("AOT at 550 nm with its gaps filled", "1"),
    "fill_origin": category("where the filled AOT comes from", flags.FillOrigin),
}
SPECTRAL = {"aot": optical_thickness("aerosol optical thickness")}

# Conditions that the packed bytes and the cells report. Pixels hold what they derive from.
CONDITIONS = {
    "land_or_ocean": category("land or ocean", flags.CellSurface),
    "snow_or_ice": flag("snow or ice"),
    "cloudy": flag("cloud"),
    "cloud_adjacent": flag("next to probable or confident cloud"),
    "any_glint": flag("sun glint"),
    "low_sun": flag("low sun"),
    "twilight_or_night": flag("twilight or night"),
    "bright_or_turbid": flag("bright land, or turbid or shallow water"),
}
_UNPACKED = RETRIEVED | DERIVED | FILLED | SPECTRAL
PIXEL_VARIABLES = _UNPACKED | {
    name: byte.variable(f"NOAA's pixel flag byte {name.upper()}", _UNPACKED | CONDITIONS)
    for name, byte in PIXEL_BYTES.items()
}

_CELL_VALUES = (
    {
        name: _UNPACKED[name]
        for name in (*POSITION, "aot550", "aot550_uncertainty", "aot", "angstrom_exponent")
    }
    | {name: SOLUTION[name] for name in ("land_model", "fine_mode", "coarse_mode", "fine_fraction")}
    | {
        "cell_quality": category("quality of the cell's AOT", flags.CellQuality),
        "angstrom_quality": category("quality of the cell's Ångström exponent", flags.CellQuality),
        "land_or_ocean": CONDITIONS["land_or_ocean"],
        "pixel_count": count("pixels averaged, after trimming"),
    }
)
CELL_VARIABLES = _CELL_VALUES | {
    name: byte.variable(
        f"NOAA's cell flag byte {name.upper()}", _UNPACKED | CONDITIONS | _CELL_VALUES
    )
    for name, byte in CELL_BYTES.items()
}
