"""The built-in metrics. To add one, write a module that defines METRIC, and list it here."""

import functools
import importlib

from sparsebeam.metrics.contract import BuiltInMetric

NAMES = ("peak_sidelobe_db", "beamwidth", "white_noise_gain_db", "holes", "aperture")


@functools.cache
def built_in_metric(name: str) -> BuiltInMetric:
    return importlib.import_module(f"{__package__}.{name}").METRIC
