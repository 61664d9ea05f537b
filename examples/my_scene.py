"""A scene: the source is close to a line array, and neighbouring sensors share some noise.

sparsebeam run scenario.use=examples/my_scene.py:draw scenario.parameters.distance=30 out=runs/near
"""

import numpy as np

import sparsebeam


def draw(scene, distance=50.0, correlation=0.5, focused=False):
    """`distance` is in wavelengths from the array's centre, and varies by a tenth between trials.

    Methods are told a plane wave, unless they are `focused` on the true wavefront.
    """
    x = (scene.positions - scene.positions.mean()) / 2  # in wavelengths
    r = distance * scene.rng.uniform(0.9, 1.1)
    cosine = np.cos(np.radians(scene.doa))
    paths = np.sqrt(r**2 + x**2 - 2 * r * x * cosine)
    curvature = r / paths * np.exp(-2j * np.pi * (paths - r + x * cosine))

    # The built-in rn is the jammers plus the identity, so swap that for coloured noise.
    noise = correlation ** (2 * np.abs(x[:, None] - x))
    plane_wave = scene.factor if scene.presumed is None else scene.presumed  # with no errors
    return sparsebeam.Scene(
        factor=curvature[:, None] * scene.factor,
        rn=scene.rn - np.eye(len(x)) + noise,
        presumed=None if focused else plane_wave,
    )
