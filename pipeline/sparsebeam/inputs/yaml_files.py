"""Reading YAML without its traps: 12:00:00 is text, 010 is ten, and 1e3 is a number.

A repeated key is refused, and so is a file that is nested too deep or expands too far.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import yaml

from sparsebeam.errors import InputError
from sparsebeam.inputs.text import UNREADABLE, read_text

MOST_BYTES = 2**20
MOST_NESTING = 20
MOST_VALUES = 100_000

IsText = Callable[[str], bool]
"""Says whether the value at a dotted key is text, even if it looks like a number."""


class _Loader(yaml.SafeLoader):
    """PyYAML's safe loader, with limited nesting, no repeated keys, and the scalars below."""

    yaml_implicit_resolvers: ClassVar[dict] = {}  # type: ignore[misc]
    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MOST_NESTING:
            raise yaml.YAMLError(f"it is nested more than {MOST_NESTING} deep")
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"{key.value} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]{1,100}",
    "float": r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf)|\.(nan|NaN)",
    "merge": "<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def read_yaml(path: Path, *, section: str = "", is_text: IsText | None = None) -> dict[str, Any]:
    """Return the mapping that a YAML file holds, or raise InputError.

    A value such as 007 stays text if `is_text` is true of its dotted key. Those keys start with
    `section`, the place of the file's content in the whole config.
    """
    content = parse_yaml(read_text(path, MOST_BYTES), str(path), section, is_text)
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold lines of the form 'key: value'.")
    return content


def parse_yaml(text: str, origin: str, section: str = "", is_text: IsText | None = None) -> Any:
    """Return the value of YAML text, as `read_yaml` does. Messages call the text `origin`."""
    if tab := re.search(r"^ *\t\s*[^\s#]", re.sub(r"(?m)[ \t]+$", "", text), re.MULTILINE):
        line = tab.string.count("\n", 0, tab.start()) + 1
        raise InputError(f"{origin}, line {line}: YAML cannot be indented with tabs. Use spaces.")
    try:
        loader = _Loader(text.replace("\xa0", " ").replace("\t", " ").replace("\u2212", "-"))
        root = loader.get_single_node()
        if root is None:
            return None
        _check_nodes(root, origin)
        if is_text:
            _keep_text(root, section, is_text)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        place = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{origin}{place}: not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{origin} is not valid YAML: {str(error).splitlines()[0]}.") from None


def _keep_text(node: yaml.Node, key: str, is_text: IsText) -> None:
    """Tag numbers and booleans as strings under every key for which `is_text` is true."""
    if isinstance(node, yaml.MappingNode):
        for name, child in node.value:
            _keep_text(child, f"{key}.{name.value}".lstrip("."), is_text)
    elif isinstance(node, yaml.SequenceNode):
        for child in node.value:
            _keep_text(child, key, is_text)
    elif is_text(key) and node.tag.endswith((":int", ":float", ":bool")):
        node.tag = "tag:yaml.org,2002:str"


def _check_nodes(root: yaml.Node, origin: str) -> None:
    """Raise InputError if a value is unreadable, or if the document expands too far.

    Aliases let a few lines stand for billions of values, or for a loop.
    """
    waiting, count = [(root, 1)], 1
    while waiting:
        node, depth = waiting.pop()
        if isinstance(node, yaml.ScalarNode):
            if UNREADABLE in node.value:
                line = node.start_mark.line + 1
                raise InputError(f"{origin}, line {line}: unknown encoding. Save it as UTF-8.")
            continue
        mapping = isinstance(node, yaml.MappingNode)
        children = [part for pair in node.value for part in pair] if mapping else node.value
        count += len(children)
        if count > MOST_VALUES or depth > MOST_NESTING:
            raise InputError(
                f"{origin} expands to more than {MOST_VALUES:,} values or {MOST_NESTING} levels. "
                "Look for an alias that repeats or refers to itself."
            )
        waiting += [(child, depth + 1) for child in children]
