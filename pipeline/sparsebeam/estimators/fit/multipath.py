"""A scene made of the data's own signatures, for when plane waves do not explain them.

unmixing.py finds the signatures. If there is one point source among several arrivals, it is run
from three starts, each of which gives a *reading* of the data, and attribution.py combines those.
"""

from dataclasses import replace

import numpy as np

from sparsebeam.estimators.fit.attribution import hedged_scene, weigh_readings
from sparsebeam.estimators.fit.manifold import Manifold, at_unit_power, energy, likeness
from sparsebeam.estimators.fit.result import Fit, list_arrivals, positive_definite
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.estimators.fit.sources import SAME_BEAM, PresumedSource, unheard_power
from sparsebeam.estimators.fit.unmixing import Unmixed, unmix
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Reals

_WEAK_MODE = 0.01  # modes of a spread source are dropped below this share of the strongest
_TILTS = -0.5, 0.0, 0.5  # starts that take a strong, a middling and a weak arrival for the source


def unmixed_scene(
    fit: Fit, sample: Sample, manifold: Manifold, sources: list[PresumedSource]
) -> Fit:
    """Return a scene to replace the plane-wave `fit`, whose misfit it keeps.

    The sample must have a rank of at least 1.
    """
    lone = _lone_point(sources)
    tilts = _TILTS if lone and sample.rank > 1 else (0.0,)
    found = [_reading(fit, sample, manifold, sources, tilt) for tilt in tilts]
    heard = [(scene, unmixed) for scene, unmixed in found if all(scene.heard)]
    if not lone or len(heard) < 2:
        return (heard or found)[0][0]
    scenes, readings = [scene for scene, _ in heard], [unmixed for _, unmixed in heard]
    return hedged_scene(scenes, weigh_readings(readings, manifold, lone), lone.factor[:, 0])


def _lone_point(sources: list[PresumedSource]) -> PresumedSource | None:
    """Return the source if there is only one and it is not spread, and None otherwise."""
    return sources[0] if len(sources) == 1 and not sources[0].spread else None


def _reading(
    fit: Fit, sample: Sample, manifold: Manifold, sources: list[PresumedSource], tilt: float
) -> tuple[Fit, Unmixed]:
    """Unmix from one start, and return the scene that follows and the signatures behind it."""
    modes = [_modes(source) for source in sources]
    owners = np.repeat(np.arange(len(sources)), [each.shape[1] for each in modes])
    presumed = np.hstack(modes)
    inside = likeness(sample.subspace, presumed[manifold.sensors]).sum(0)
    sought = np.sort(np.argsort(-inside, kind="stable")[: sample.rank])
    unmixed = unmix(sample, manifold, presumed[:, sought], tilt=tilt, lone=_lone_point(sources))

    # A signature is a source's if its beam scan toward that source is within 3 dB of its peak.
    peaks = manifold.measured_waves(unmixed.directions)
    at_peak = likeness(peaks, unmixed.signatures).diagonal()
    at_anchor = likeness(unmixed.anchors[manifold.sensors], unmixed.signatures).diagonal()
    wanted = (at_anchor > SAME_BEAM * at_peak) & (np.arange(sample.rank) < len(sought))
    columns = sought[wanted[: len(sought)]]

    signatures, unknown = _at_every_slot(unmixed, manifold)
    signatures, unknown = signatures / np.sqrt(sample.noise), unknown / sample.noise
    unheard_amplitudes = np.sqrt([unheard_power(sample, sources[owner]) for owner in owners])
    factor = presumed * unheard_amplitudes
    factor[:, columns] = signatures[:, wanted]
    jammers, leaked = signatures[:, ~wanted], (signatures * np.sqrt(unmixed.leaks))[:, wanted]
    rn = jammers @ hermitian(jammers) + np.diag(1 + unknown[:, ~wanted].sum(1))

    heard = np.isin(np.arange(len(sources)), owners[columns])
    one_each = len(sources) == fit.steering.shape[1] == factor.shape[1]
    steering = factor if one_each else np.hstack([source.steering for source in sources])
    scene = replace(
        fit,
        rn=positive_definite(rn + leaked @ hermitian(leaked)),
        factor=factor,
        steering=at_unit_power(steering),
        noise_power=sample.noise * sample.scale,
        arrivals=list_arrivals(manifold, unmixed.directions, energy(signatures) / len(rn)),
        heard=tuple(bool(h) for h, s in zip(heard, sources, strict=True) for _ in s.steering.T),
        predicts_sinr=False,  # the data cannot say how much of a jammer has leaked into the source
    )
    return scene, unmixed


def _modes(source: PresumedSource) -> Complexes:
    """Return the source's factor as orthogonal columns, without the weak ones."""
    vectors, sizes, _ = np.linalg.svd(source.factor, full_matrices=False)
    return (vectors * sizes)[:, sizes**2 > _WEAK_MODE * sizes[0] ** 2]


def _at_every_slot(unmixed: Unmixed, manifold: Manifold) -> tuple[Complexes, Reals]:
    """Extend the signatures to all the slots, and return them and their variances, both (N, d).

    At a slot that was not measured, a signature follows its anchor, with a variance equal to its
    mean squared distance from the anchor at the measured sensors.
    """
    sensors, measured = manifold.sensors, unmixed.signatures
    anchors = unmixed.anchors[sensors]
    signatures = unmixed.anchors * (anchors.conj() * measured).sum(0) / energy(anchors)
    variances = np.tile(energy(measured - signatures[sensors]) / len(sensors), (len(signatures), 1))
    signatures[sensors], variances[sensors] = measured, 0
    return signatures, variances
