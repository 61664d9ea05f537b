"""Whether a method's key `constraints` holds its rules, or a parameter of the user's function.

Every key that is not ours goes to the function, and this one was not ours in the first releases.
"""

import difflib
import math
from collections.abc import Mapping
from typing import Any

from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.python.loading import ANY_KEYWORD
from sparsebeam.plugins.sandbox.messages import KeywordsRequest, Unbound
from sparsebeam.plugins.sandbox.process import Sandbox
from sparsebeam.scenes.constraint_settings import ConstraintSettings

_IMPORT_SECONDS = 600
_KEYWORDS: dict[str, list[str]] = {}


def is_ours(value: Any, keywords: list[str]) -> bool:
    """`keywords` are those that the function takes. If it takes any at all, the value must tell."""
    if "constraints" in keywords or ANY_KEYWORD not in keywords:
        return "constraints" not in keywords
    rules = ConstraintSettings.model_fields
    return isinstance(value, Mapping) and (
        not value or any(difflib.get_close_matches(str(key), rules, cutoff=0.8) for key in value)
    )


def plugin_keywords(plugin: PluginCopy) -> list[str]:
    """The keywords that a plug-in takes. It is imported in a sandbox to find out, once."""
    if plugin.octave:
        return [ANY_KEYWORD]
    if (code := Unbound(plugin)).fingerprint not in _KEYWORDS:
        with Sandbox(plugin, quiet=True) as sandbox:
            if sandbox.submit(KeywordsRequest(code), _IMPORT_SECONDS):
                return [ANY_KEYWORD]  # the fault is reported when the method itself is loaded
            _KEYWORDS[code.fingerprint] = sandbox.next_message(math.inf).names
    return _KEYWORDS[code.fingerprint]
