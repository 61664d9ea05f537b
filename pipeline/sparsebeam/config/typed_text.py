"""Keeping names, paths and shell lines as the user typed them.

Hydra would read 2024_001 as a number, and `${HOME}` as a reference to a key. References to keys
that exist, such as `${seed}`, and resolvers such as `${oc.env:HOME}`, still work.
"""

import re
from collections.abc import Mapping
from typing import Any

from omegaconf import OmegaConf

from sparsebeam.config.schema import SweepConfig

_NAME_KEYS = r"out|experiment|cluster|cluster\.(partition|account|qos|interface|tls\.\w+)"
_ENTRY_KEYS = r"(methods|metrics|method\.[^.]+)\.(label|title|depends)|metrics\.unit"
_LIST_KEYS = r"recompute|scenario\.depends|cluster\.(prologue|directives)"
_TOKEN = re.compile(
    r"""(?P<quoted>'(\\.|[^'\\])*'|"(\\.|[^"\\])*")"""
    r"|(?<=[{,])\s*(?P<key>\w+)\s*:"
    r"|(?P<bare>(\$\{[^}]*\}|\\.|[^\[\]{},'\"])+)"
    r"|.",
    re.DOTALL,
)
_NOT_TEXT = re.compile(r"\s*([-+]?[\d._]+(e[-+]?[\d_]+)?|true|false|inf|nan)\s*", re.IGNORECASE)


def is_text(key: str) -> bool:
    """Return whether a dotted key, written without the indices of lists, holds text."""
    return re.fullmatch(f"{_NAME_KEYS}|{_ENTRY_KEYS}|{_LIST_KEYS}", key) is not None


def protected_override(override: str) -> str:
    """Return the override with the values of its text keys quoted and escaped for Hydra.

    >>> protected_override("methods=[{use:ula,label:1_0,scale:1_0}]")
    "methods=[{use:ula,label:'1_0',scale:1_0}]"
    """
    name, equals, value = override.partition("=")
    # `keys` is the path to the present value, and `sections` its length at each open brace.
    keys, sections, parts = [name.strip().lstrip("+")], [1], []
    if keys[0] == "cluster.partition" and re.fullmatch(r"[\w.-]+(,[\w.-]+)+", value):
        value = f"'{value}'"  # SLURM's list of partitions, which Hydra would sweep
    for token in _TOKEN.finditer(value):
        text = token[0]
        if text == "{":
            sections.append(len(keys))
        elif text == "}" and len(sections) > 1:
            del keys[sections.pop() :]
        elif token["key"] and len(sections) > 1:
            keys[sections[-1] :] = [token["key"]]
        elif is_text(".".join(keys)):
            needs_quotes = token["bare"] and (_NOT_TEXT.fullmatch(text) or _escaped(text) != text)
            text = _escaped(_quoted(text) if needs_quotes else text)
        parts.append(text)
    return name + equals + "".join(parts)


def protected_value(key: str, value: Any) -> Any:
    """Return a value from Python or from a file with the values of its text keys escaped."""
    if isinstance(value, Mapping):
        return {k: protected_value(f"{key}.{k}".lstrip("."), v) for k, v in value.items()}
    if isinstance(value, list):
        return [protected_value(key, item) for item in value]
    return _escaped(value) if isinstance(value, str) and is_text(key) else value


def _quoted(bare: str) -> str:
    """Return a bare value in quotes, without the backslashes that Hydra would now keep."""
    return "'" + re.sub(r"\\([\\()\[\]{}:=, \t])", r"\1", bare.strip()) + "'"


def _escaped(text: str) -> str:
    """Return the text with each `${` escaped, unless it starts a config key or a resolver."""

    def escape(found: re.Match[str]) -> str:
        name, follower = found.groups()
        if follower == ":":
            is_reference = OmegaConf.has_resolver(name) or name == "now"  # Hydra adds `now` later
        else:
            is_key = name.split(".")[0] in SweepConfig.model_fields or name.startswith(".")
            is_reference = is_key and follower in "}[$"
        return found[0] if is_reference else "\\" + found[0]

    return re.sub(r"(?<!\\)\$\{(?= *([\w.]*) *(.?))", escape, text)
