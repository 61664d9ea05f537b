"""The estimator `sample`."""

from sparsebeam.estimators.contract import Estimate, Observation
from sparsebeam.estimators.noise import find_noise_floor, raise_to_floor


def sample(observation: Observation) -> Estimate:
    """Return the sample covariance in units of the noise power σ².

        Rxx = R̂/σ²,   R̂ = X·Xᴴ/T

    The recording must cover all N slots, and Rxx is (N, N). It is singular if T < N. The sources
    stay as presumed. For measured data, σ² comes from `find_noise_floor`, and any eigenvalue that
    rounding has made negative is raised to zero.
    """
    recording, sources = observation.recording, observation.presumed
    covariance = recording.covariance
    if known := recording.noise_power:
        return Estimate(rxx=covariance / known, sources=sources, noise_power=known)
    noise = find_noise_floor(covariance, digits=recording.digits, indefinite=False)
    rxx = covariance / noise.power
    return Estimate(
        rxx=rxx if noise.definite else raise_to_floor(rxx, 0.0),
        sources=sources,
        noise_power=noise.power,
        noise_is_clear=noise.is_clear,
        missing_rank=noise.negligible,
    )
