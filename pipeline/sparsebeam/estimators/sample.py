"""The estimator `sample`."""

from sparsebeam.estimators.contract import Estimate, Observation
from sparsebeam.estimators.noise import estimate_over_noise


def sample(observation: Observation) -> Estimate:
    """Return the sample covariance in units of the noise power σ².

        Rxx = R̂/σ²,   R̂ = X·Xᴴ/T

    The recording must cover all N slots, and Rxx is (N, N). It is singular if T < N. The sources
    stay as presumed. For measured data, σ² is the floor from noise.py, and any eigenvalue that
    rounding has made negative is raised to zero.
    """
    recording, sources = observation.recording, observation.presumed
    covariance = recording.covariance
    if known := recording.noise_power:
        return Estimate(rxx=covariance / known, sources=sources, noise_power=known)
    return estimate_over_noise(covariance, observation, augmented=False)
