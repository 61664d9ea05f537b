"""Faulty channels are named, and sound ones are not."""

import math

import numpy as np
import pytest

from received_scenes import JAMMERS, TrueScene, covariance_of, white
from sparsebeam.estimators.channels import BadChannel, bad_channels, mean_was_removed


@pytest.mark.parametrize("snapshots", [200, None])
@pytest.mark.parametrize("inr_db", [12, 60])
def test_bad_channels_are_named(inr_db, snapshots):
    scene = TrueScene.of(inr_db=inr_db).miscalibrated()
    data = scene.data(200)
    data[2], data[5], data[11] = 0, white(scene.rng, 200), 0.5j * data[7]
    assert bad_channels(covariance_of(data), snapshots=snapshots) == [
        BadChannel(2, "dead"),
        BadChannel(5, "noise"),
        BadChannel(11, "copy", 7),
    ]


@pytest.mark.parametrize("snapshots", [1, 3, 16, 1000, math.inf])
@pytest.mark.parametrize("power_db", [-40, 0, 60])
@pytest.mark.parametrize("jammers", [[], [90], JAMMERS])
def test_sound_data_raise_no_alarm(jammers, power_db, snapshots):
    scene = TrueScene.of(source=(90,), jammers=(jammers,), snr_db=power_db, inr_db=power_db)
    covariance = scene.covariance(snapshots)
    assert bad_channels(covariance, snapshots=snapshots) == bad_channels(covariance) == []
    assert not mean_was_removed(covariance)


def test_a_channel_in_a_fade_is_not_called_faulty():
    scene = TrueScene.of(jammers=([],))
    scene.factor = scene.factor * white(scene.rng, 16, 1) * (np.arange(16) != 4)[:, None]
    assert bad_channels(scene.covariance(64), snapshots=64) == []


@pytest.mark.parametrize("snapshots", [3, 100])
def test_a_mean_over_the_sensors_that_was_removed_is_noticed(snapshots):
    data = TrueScene.of().data(snapshots)
    assert mean_was_removed(covariance_of(data - data.mean(0)))
