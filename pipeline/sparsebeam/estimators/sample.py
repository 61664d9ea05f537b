"""The sample covariance of every slot, as it is."""

from sparsebeam.estimators.contract import Estimate, Observation
from sparsebeam.estimators.noise import find_noise_floor, raise_to_floor


def sample(observation: Observation) -> Estimate:
    """R̂ = X·Xᴴ/T over the noise power, with no eigenvalue that rounding made negative."""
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
