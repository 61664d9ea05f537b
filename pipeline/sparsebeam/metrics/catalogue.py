"""The built-in metrics. A new one is a file that defines METRIC, and its name here."""

import functools
import importlib

from sparsebeam.metrics.contract import BuiltInMetric

NAMES = (
    "peak_sidelobe_db",
    "beamwidth",
    "white_noise_gain_db",
    "holes",
    "aperture",
)


@functools.cache
def built_in_metric(name: str) -> BuiltInMetric:
    return importlib.import_module(f"{__package__}.{name}").METRIC
