"""The notes that tell a user how a design from measured data was made, and what is in doubt."""

from collections.abc import Iterator

from sparsebeam.designer.screening import Screened, describe_faults
from sparsebeam.estimators.auto import source_echo
from sparsebeam.estimators.contract import Estimate, Observation
from sparsebeam.estimators.fit.echoes import Echo
from sparsebeam.estimators.fit.result import Fit
from sparsebeam.model.coarray import Coarray

MEAN_REMOVED = (
    "The data seem to have had their mean over the sensors removed. That changes every signature, "
    "and cancels a source near broadside. Use the raw data, or remove each sensor's mean over time."
)


def notes_on_data(
    screened: Screened, observation: Observation, estimate: Estimate, fit: Fit, *, has_sinr: bool
) -> Iterator[str]:
    """Yield the notes, in the order in which they are printed.

    `estimate` is what the method was shown. `fit` is the scene that was found in the data, whether
    or not the estimate was made from it.
    """
    sensors, aperture = observation.recording.sensors, observation.aperture
    yield "The true SINR cannot be known from data. Every figure here is an estimate."
    yield from screened.notes
    if len(sensors) < aperture.size:
        yield f"The covariance was augmented from the {len(sensors)} prefixed sensors."
        if not Coarray.of(aperture, sensors).fully_augmentable:
            yield "Those do not measure every lag, so an arrival's direction may be wrong."
    if estimate.explanation:
        yield estimate.explanation
    elif estimate.fit:
        yield "The design uses the fitted scene, whether or not it explains the data."
    else:
        yield "The design uses the sample covariance."
    if screened.faults:
        yield f"Left out: {describe_faults(screened.faults)}."
    if not observation.recording.covariance.imag.any():
        yield "The covariance is real. Check that its imaginary part was not lost in saving."
    if screened.mean_removed:
        yield MEAN_REMOVED
    elif echo := source_echo(observation):
        yield _note_on_echo(echo, estimate)
    elif not estimate.noise_is_clear:
        yield (
            "The noise floor does not stand out in these data, so it is not estimated, and powers "
            "and the unit of loading are rough. More snapshots would help."
        )
    elif not all(fit.heard):
        yield (
            "No source stands out in the given direction. It may be weak; or the data may be "
            "conjugated or in reverse order, which mirrors every arrival."
        )
    if not has_sinr:
        yield "No SINR is given, because the data allow no fair estimate of it for these weights."
    if not (has_sinr or estimate.fit):
        yield "The data contain the source, so the weights may cancel it. Try --estimator auto."


def _note_on_echo(echo: Echo, estimate: Estimate) -> str:
    direction = ", ".join(f"{angle:.1f}°" for angle in echo.direction)
    effect = "" if estimate.fit else " Weights from the sample covariance cancel one by the other."
    return (
        f"A copy of the source seems to arrive from {direction}: an echo, or a coherent jammer "
        f"with the source's waveform.{effect}"
    )
