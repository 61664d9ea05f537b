"""Scenes, sound and faulty. Each fault strikes on trial `on` alone."""

import dataclasses
import os

import numpy as np

import sparsebeam


def unchanged(scene):
    return scene


def rebuilt(scene):
    return sparsebeam.Scene(factor=scene.factor, rn=scene.rn)


def general(scene, told=False):
    """Coloured noise, and a signature that is no plane wave."""
    size = len(scene.rn)
    noise, gains = np.hsplit(scene.rng.standard_normal((size, 2 * size + 2)).view(complex), [size])
    rn = scene.rn + noise @ noise.conj().T / size
    return sparsebeam.Scene(gains * scene.factor, rn, scene.factor if told else None)


def faulty(scene, fault, on=3):
    if scene.trial != on:
        return scene
    return {
        "exception": lambda: 1 / 0,
        "crash": lambda: os._exit(7),
        "loop": lambda: sum(range(10**15)),
        "nothing": lambda: None,
        "shape": lambda: dataclasses.replace(scene, factor=scene.factor.T),
        "small": lambda: dataclasses.replace(scene, rn=scene.rn[1:, 1:]),
        "nan": lambda: dataclasses.replace(scene, rn=scene.rn * np.nan),
        "silent": lambda: dataclasses.replace(scene, factor=0 * scene.factor),
        "noiseless": lambda: dataclasses.replace(scene, rn=scene.rn - np.eye(16)),
        "lopsided": lambda: dataclasses.replace(scene, rn=np.triu(scene.rn)),
        "presumed": lambda: dataclasses.replace(scene, presumed=scene.factor.conj()),
        "unseeded": lambda: dataclasses.replace(
            scene, rn=scene.rn * (1 + np.random.default_rng().random())
        ),
    }[fault]()
