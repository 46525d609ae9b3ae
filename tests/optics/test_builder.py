import numpy as np
import pytest

from aotflow.core.flags import LandModel
from aotflow.optics import axes
from aotflow.optics.builder.column import molecular_reflectance, solve_column
from aotflow.optics.builder.doubling import Solver, fourier_basis
from aotflow.optics.builder.particles import OCEAN_MODES, land_particles
from aotflow.optics.builder.scattering import (
    extinction,
    land_particles_at,
    molecular_moments,
    scattering,
)
from aotflow.optics.tables import read_table

sasktran2 = pytest.importorskip("sasktran2")


@pytest.mark.parametrize(
    ("mode", "spectrum", "albedo", "asymmetry", "tolerance"),
    [  # ATBD table 3.3, at 0.47, 0.86 and 1.24 µm
        (2, (1.3117, 0.3930, 0.1557), 0.9758, 0.6372, 0.04),
        (6, (0.9721, 1.1002, 1.1344), 0.9199, 0.7506, 0.01),
    ],
)
def test_mie_optics_match_the_atbd(mode, spectrum, albedo, asymmetry, tolerance):
    particles = OCEAN_MODES[mode - 1]
    green = scattering(particles, 0.55)
    ratios = [
        extinction(particles, wavelength) / green.extinction for wavelength in (0.47, 0.86, 1.24)
    ]
    assert ratios == pytest.approx(spectrum, rel=tolerance)
    assert (green.albedo, green.moments[0, 1] / 3) == pytest.approx(
        (albedo, asymmetry), rel=tolerance
    )


def test_a_land_model_is_driven_by_its_own_thickness_at_440_nm():
    particles = land_particles_at(LandModel.SMOKE_LOW_ABSORPTION, 1.0)
    at_440 = extinction(particles, 0.44) / extinction(particles, 0.55)
    assert particles.modes[0].radius == pytest.approx(0.13 + 0.04 * at_440, rel=1e-4)


@pytest.mark.parametrize("model", LandModel)
def test_land_models_stay_physical_in_the_heaviest_aerosol(model):
    particles = land_particles(model, 7.0)
    assert min(mode.spread for mode in particles.modes) > 0.3
    assert particles.index(0.55).real > 1.329


def test_a_conservative_atmosphere_loses_no_light():
    nodes, weights = np.polynomial.legendre.leggauss(20)
    cosines = (nodes + 1) / 2
    solution = Solver(np.degrees(np.arccos(cosines))).solve(
        np.array([0.7]), np.ones(1), molecular_moments()[None]
    )
    assert solution.spherical_albedo + solution.transmittance @ (
        cosines * weights
    ) == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("sun", "view", "azimuth"), [(30, 50, 0), (60, 40, 90), (50, 60, 170)])
def test_polarised_rayleigh_reflectance_matches_sasktran2(sun, view, azimuth):
    thickness, cosines = 0.319, np.cos(np.radians([sun, view]))
    config = sasktran2.Config()
    config.num_stokes, config.num_streams = 3, 16
    config.multiple_scatter_source = sasktran2.MultipleScatterSource.DiscreteOrdinates
    config.single_scatter_source = sasktran2.SingleScatterSource.DiscreteOrdinates
    geometry = sasktran2.Geometry1D(
        cosines[0],
        0,
        6372e3,
        np.array([0.0, 1000]),
        sasktran2.InterpolationMethod.LinearInterpolation,
        sasktran2.GeometryType.PlaneParallel,
    )
    rays = sasktran2.ViewingGeometry()
    rays.add_ray(
        sasktran2.GroundViewingSolar(cosines[0], np.radians(180 - azimuth), cosines[1], 2e5)
    )
    air = sasktran2.Atmosphere(geometry, config, numwavel=1, calculate_derivatives=False)
    air.storage.total_extinction[:], air.storage.ssa[:] = thickness / 1000, 1
    dipole = (1 - 0.0279) / (2 + 0.0279)
    air.leg_coeff.a1[0], air.leg_coeff.a1[2] = 1, dipole
    air.leg_coeff.a2[2], air.leg_coeff.b1[2] = 6 * dipole, np.sqrt(6) * dipole
    radiance = sasktran2.Engine(config, geometry, rays).calculate_radiance(air)["radiance"]

    modes = molecular_reflectance(thickness, np.array([sun, view]))[:, 1, 0]
    ours = modes @ fourier_basis(np.array([azimuth]), 3) / cosines.prod()
    assert ours.item() == pytest.approx(np.pi * radiance.values.flat[0] / cosines[0], abs=3e-4)


@pytest.mark.slow
def test_the_shipped_tables_are_what_the_builder_makes():
    mode, node = 5, 6
    fresh = solve_column(OCEAN_MODES[mode], "M07", axes.AOT[node], over_sea=True)
    for name, values in fresh.items():
        if name in ("diffuse", "sky_glint"):
            values = values[np.triu_indices(axes.ZENITH.size)]
        stored = read_table(f"ocean/{name}", ("M07",))[0, mode, node]
        tolerance = {"diffuse": 1.5e-3, "sky_glint": 1e-2}.get(name, 1e-5)
        np.testing.assert_allclose(stored, values, rtol=tolerance, atol=1e-6, err_msg=name)
