import arlpy.bf
import numpy as np
import pytest
import scipy.integrate

from sparsebeam.model.geometry import Aperture, steering
from sparsebeam.model.signals import Signatures, Source, to_db
from sparsebeam.model.sinr import optimum_weights, selection_sinr, weights_sinr
from support import plain_sinr_db, problem_of, random_problem

SPARSE = np.array([0, 1, 4, 7, 9, 12, 15])


def arlpy_steering(positions, doa):
    """Return arlpy's delays at 1 Hz and a wavelength of 1 m. Its angles are off broadside."""
    return arlpy.bf.steering_plane_wave(positions / 2, 1.0, np.radians([90 - doa]))


@pytest.mark.parametrize("doa", [20, 63.5, 90, 140])
def test_steering_matches_arlpy(doa):
    theirs = np.exp(-2j * np.pi * arlpy_steering(SPARSE, doa)[0])
    ratio = steering(SPARSE.astype(float), doa) / theirs
    np.testing.assert_allclose(ratio, ratio[0], atol=1e-12)  # its phase is zero at the centroid


def test_weights_match_arlpys_capon_beamformer():
    problem = problem_of(16, 7, [Source(75, 10)], [50, 100, 120], 10)
    rxx = problem.rxx[np.ix_(SPARSE, SPARSE)]
    noise = np.random.default_rng(0).standard_normal((7, 400)).view(complex)
    white = np.linalg.qr((noise - noise.mean(axis=1, keepdims=True)).T)[0].T
    snapshots = np.linalg.cholesky(rxx) @ white * np.sqrt(200)  # their covariance is exactly Rxx
    theirs = arlpy.bf.capon(snapshots, 1.0, arlpy_steering(SPARSE, 75), complex_output=True)[0]
    ours = optimum_weights(problem.rxx, problem.factor, SPARSE)[SPARSE].conj() @ snapshots
    np.testing.assert_allclose(ours / theirs, ours[0] / theirs[0], rtol=1e-8)


def test_planar_steering_follows_the_formula():
    x, y, theta, phi = 2, 3, np.radians(50), np.radians(30)
    expected = np.exp(1j * np.pi * np.cos(theta) * (x * np.cos(phi) + y * np.sin(phi)))
    assert steering(Aperture.grid(3, 5).positions, 50, 30)[5 * x + y] == pytest.approx(expected)


def test_spacing_is_in_wavelengths():
    assert steering(Aperture.grid(2, spacing=0.25).positions, 0)[1] == pytest.approx(1j)


@pytest.mark.parametrize("sources", [1, 3])
def test_optimum_weights_reach_the_selections_sinr(sources):
    problem = random_problem(1, sources=sources)
    rn, expected = problem.jammers.covariance(), plain_sinr_db(problem, SPARSE)
    assert to_db(selection_sinr(rn, problem.factor, SPARSE)) == pytest.approx(expected)
    for covariance in (rn, problem.rxx):
        weights = optimum_weights(covariance, problem.factor, SPARSE)
        assert to_db(weights_sinr(rn, problem.factor, weights)) == pytest.approx(expected)


def test_one_source_passes_undistorted():
    problem = random_problem(2)
    weights = optimum_weights(problem.rxx, problem.factor, SPARSE)
    assert np.vdot(weights, problem.steering) == pytest.approx(1)


@pytest.mark.parametrize("sources", [1, 2, 4])
def test_proposition_1_symmetric_arrays_have_conjugate_symmetric_weights(sources):
    problem = random_problem(3, sources=sources)

    def symmetry(chosen):
        w = optimum_weights(problem.rxx, problem.factor, np.array(chosen))[chosen]
        return abs(np.vdot(w, w[::-1].conj())) / np.vdot(w, w).real

    assert symmetry([0, 2, 3, 7, 8, 12, 13, 15]) == pytest.approx(1, abs=1e-10)
    assert symmetry([0, 1, 3, 7, 8, 12, 13, 15]) < 0.999


@pytest.mark.parametrize(
    ("model", "reach", "density"),
    [
        ("gaussian", 40, lambda d: np.exp(-(d**2) / 50) / np.sqrt(50 * np.pi)),
        ("uniform", 5, lambda d: 0.1),
        ("circular", 5, lambda d: 1 / (np.pi * np.sqrt(25 - d**2))),
    ],
)
def test_spread_sources_match_direct_integration(model, reach, density):
    factor = Signatures.of(Aperture.grid(24), [Source(70, 10, spread=model, width=5)]).factor
    for lag in (0, 3, 23):

        def integrand(offset, lag=lag):
            return 10 * density(offset) * np.exp(1j * np.pi * lag * np.cos(np.radians(70 + offset)))

        expected = scipy.integrate.quad(integrand, -reach, reach, complex_func=True, limit=200)[0]
        assert factor[lag] @ factor[0].conj() == pytest.approx(expected, abs=1e-6)
