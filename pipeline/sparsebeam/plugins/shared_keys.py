"""Deciding whether a method's `constraints` and `estimate` are our keys or its own parameters.

Every key that sparsebeam does not read goes to the user's function. The first releases did not read
these two, so a function that takes a parameter of either name must still get it.
"""

import difflib
import math
from collections.abc import Callable, Mapping
from typing import Any

from sparsebeam.inputs.validation import Settings
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.python.loading import ANY_KEYWORD
from sparsebeam.plugins.sandbox.messages import KeywordsRequest, UnboundFunction
from sparsebeam.plugins.sandbox.process import Sandbox
from sparsebeam.scenes.constraint_settings import ConstraintSettings
from sparsebeam.scenes.settings import EstimateSettings

SHARED: dict[str, type[Settings]] = {
    "constraints": ConstraintSettings,
    "estimate": EstimateSettings,
}
"""The keys that may be either ours or the function's, with the schema of ours."""
_IMPORT_SECONDS = 600
_keywords_by_load_key: dict[str, list[str]] = {}


def keys_for_function(given: Mapping[str, Any], keywords: Callable[[], list[str]]) -> set[str]:
    """Return the shared keys in `given` that go to the function as parameters.

    `keywords` returns the names that the function takes, and is called only if a shared key is
    given. A function that names a key gets it. One that takes any keyword gets it too, unless the
    value is an empty mapping, or has a key that is one of ours or nearly so.
    """

    def is_ours(key: str, value: Any) -> bool:
        if key in keywords():
            return False
        if ANY_KEYWORD not in keywords():
            return True
        names = SHARED[key].model_fields
        return isinstance(value, Mapping) and (
            not value or any(difflib.get_close_matches(str(x), names, cutoff=0.8) for x in value)
        )

    return {key for key in SHARED.keys() & given.keys() if not is_ours(key, given[key])}


def plugin_keywords(plugin: PluginCopy) -> list[str]:
    """Return the keywords that a plug-in takes. It is imported once, in a sandbox, to find out."""
    if plugin.octave:
        return [ANY_KEYWORD]
    if (code := UnboundFunction(plugin)).load_key not in _keywords_by_load_key:
        with Sandbox(plugin, quiet=True) as sandbox:
            if sandbox.submit(KeywordsRequest(code), _IMPORT_SECONDS):
                return [ANY_KEYWORD]  # the fault is reported when the method itself is loaded
            _keywords_by_load_key[code.load_key] = sandbox.next_message(math.inf)
    return _keywords_by_load_key[code.load_key]
