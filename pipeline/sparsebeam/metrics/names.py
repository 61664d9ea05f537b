"""The rules for the names that a user may give to a column.

A name becomes a folder of the store, a variable in xarray and MATLAB, and a heading in summaries,
so it must not be one that those have already. A test checks that the lists here cover them all.
"""

import functools
import re

from sparsebeam.metrics.catalogue import NAMES

_STORED = """sinr_db weights_sinr_db seconds upper_bound_db selection weights status message rxx
    jammer_doa jammer_inr_db jammer_azimuth algorithm doa trial sensor other_sensor jammer step"""
_REPORTED = """sinr loss time distribution beampattern method run first second mean knows positions
    quantity better loss_to loss_db hit_rate percentile_5_db rounded_rate failure_rate incomplete
    pending ok rounded failed timeout invalid status_meanings trials_per_doa"""
_SWEPT = "experiment trials first_trial seed draws doas methods metrics backend snapshots"
_RESERVED = frozenset([*f"{_STORED} {_REPORTED} {_SWEPT}".split(), *NAMES])
_RESERVED_ENDINGS = ("_ci", "_ci_db", "_trials", "_message")


@functools.lru_cache(maxsize=1024)
def objection_to_name(name: object) -> str | None:
    """Return why a column may not have this name, or None if it may."""
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,39}", name, re.ASCII)):
        return f"{name!r:.60} is not a letter and up to 39 more letters, digits and _"
    if name.lower() in _RESERVED or name.lower().endswith(_RESERVED_ENDINGS):
        return f"the name {name!r} collides with one of sparsebeam's own"
    return None
