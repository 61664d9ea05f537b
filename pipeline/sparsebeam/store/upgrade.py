"""Reading the stores of earlier releases as if this release had written them.

Only the attributes differ. They are upgraded in memory, and rewritten when the store next grows.
"""

import copy
import dataclasses
from collections.abc import Mapping
from typing import Any

from sparsebeam.metrics.columns import SCORES

# Keys that were added to the setup, with the values under which it means what it meant before.
_ADDED_KEYS: dict[str, Any] = {
    "draws": "evaluation",
    "estimate": {"signal_free": False},
    "scenario": {
        "array": {"circle": None, "wavelength": None},
        "jammers": {"at": None, "offsets": None, "guard": 0.0},
        "errors": {"gain_db": 0.0, "phase": 0.0, "position": 0.0, "coupling": 0.0},
        "constraints": {"hole_free": False, "groups": None, "min_spacing": 0.0, "forbidden": []},
        "use": None,
        "parameters": {},
        "depends": None,
    },
}

# Built-in methods were once known by a hash of their source. These hashes count as revision 1.
_FIRST_REVISION = {
    "144148fce60da17d": ["ula"],
    "177e337b5779909e": ["ula", "sparse_ula", "random"],
    "27e9fded79c631c9": ["nfsdr", "fsdr", "perturbed_nfsdr"],
    "3b82456728ac1316": ["exact"],
    "4dffe0d57d067ebf": ["greedy_backward", "greedy_forward", "swap"],
    "61116a0217d3047c": ["admm"],
    "625720dfe3542fa4": ["slp", "slp_randomized"],
    "76a42b614042c6c1": ["fair_gain"],
    "bc43eed3f7bcf7db": ["exact"],
    "c6d0b5c8fe9d460b": ["sca"],
    "d3ef152c65ec0bf2": ["exhaustive", "worst"],
}
_EDITED = 0
"""The revision of a built-in whose source someone had changed."""


def upgraded(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a store's attributes, with all that its release left out filled in."""
    current = copy.deepcopy(dict(attributes))
    for section in ("setup", "config"):
        _fill_in(current[section], _ADDED_KEYS)
    for method in current["methods"]:
        if "revision" not in (identity := method["identity"]):
            identity |= {"revision": None, "estimator_revision": 1}
            if method["use"].isidentifier():
                released = method["use"] in _FIRST_REVISION.get(identity["code"], [])
                identity |= {"revision": 1 if released else _EDITED, "code": None}
        if "doubt" not in method:
            method["doubt"] = _doubt(method, current)
    current["config"].setdefault("metrics", [])
    current.setdefault("columns", [dataclasses.asdict(column) for column in SCORES])
    if "gives" not in current:
        current["gives"] = {
            each["label"]: _variables_always_given(each, current) for each in current["methods"]
        }
    return current


def _variables_always_given(method: Mapping[str, Any], attributes: Mapping[str, Any]) -> list[str]:
    """Return the optional variables that this method must have filled with each of its results."""
    setup, scene, identity = attributes["setup"], attributes.get("scene"), method["identity"]
    altered = any(value for key, value in setup["estimate"].items() if key != "estimator")
    errors = any(setup["scenario"]["errors"].values())
    inexact = setup["snapshots"] or altered or errors or (scene and scene["presumes"])
    has_weights = (inexact and identity["knows"] != "truth") or method["use"] == "fair_gain"
    filled = {"upper_bound_db": method["finds_optimum"], "weights_sinr_db": has_weights}
    return [name for name in filled if filled[name]]


def _doubt(method: Mapping[str, Any], attributes: Mapping[str, Any]) -> str:
    """Describe the fault that the first two releases had in running this method, or return ""."""
    identity, scene = method["identity"], attributes.get("scene")
    has_errors = any(attributes["setup"]["scenario"]["errors"].values())
    if scene and has_errors and not scene["presumes"] and identity["knows"] != "truth":
        return "an earlier release told it the array's errors, through the scene function"
    if method["use"].endswith(".m") and _was_garbled(identity["parameters"]):
        return "an earlier release garbled the text among its parameters"
    return ""


def _was_garbled(value: Any, in_list: bool = False) -> bool:
    """Return whether the first two releases passed this parameter wrongly to Octave.

    Text that is not ASCII arrived cut short, and text in a list arrived padded.
    """
    if isinstance(value, dict):
        return any(map(_was_garbled, value.values()))
    if isinstance(value, list):
        return any(_was_garbled(item, in_list=True) for item in value)
    return isinstance(value, str) and (in_list or not value.isascii())


def _fill_in(section: dict[str, Any], defaults: Mapping[str, Any]) -> None:
    for key, default in defaults.items():
        if key not in section:
            section[key] = copy.deepcopy(default)
        elif isinstance(default, dict):
            _fill_in(section[key], default)
