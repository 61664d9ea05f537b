"""The files of conf/ and of the user's --config-dir, and what Hydra composes from them."""

import functools
import inspect
import json
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser import overrides_parser, overrides_visitor
from omegaconf import DictConfig, OmegaConf

from sparsebeam.config.typed_text import is_text, protected_value
from sparsebeam.errors import InputError
from sparsebeam.inputs.yaml_files import read_yaml
from sparsebeam.source_files import files_matching, shipped_folder

_HYDRA_PACKAGES = {"experiment": "_global_", "method": "method", "cluster": "cluster"}


def _restore_hydras_asserts() -> None:
    """Recompile Hydra's reader of overrides, with the `assert`s that PYTHONOPTIMIZE removes.

    The reader steps over colons and brackets inside its asserts, so without them it cannot read
    {a:1} or range(3).
    """
    source, names = inspect.getsource(overrides_visitor), dict(vars(overrides_visitor))
    exec(compile(source, overrides_visitor.__file__, "exec", optimize=0), names)
    vars(overrides_parser)["HydraOverrideVisitor"] = names["HydraOverrideVisitor"]


if not __debug__:
    _restore_hydras_asserts()


@dataclass(frozen=True)
class ConfigFiles:
    """The shipped config files and the user's, as a hashable value that can key a cache."""

    texts: tuple[tuple[Path, str], ...]
    """Each file's place under conf/, and its text."""
    cache_buster: object = None
    """A unique object if a file calls a resolver such as `${oc.env:…}`, and otherwise None.

    Such a file may choose other defaults on the next call, so what it composes must not be reused.
    """

    @classmethod
    def read(cls, config_dir: Path | None) -> Self:
        shipped = shipped_folder("conf")
        files = files_matching(shipped, "**/*.yaml")
        texts = {file.relative_to(shipped): file.read_text("utf-8") for file in files}
        for file in _users_files(config_dir) if config_dir else ():
            group = file.parent.name
            if (place := Path(group, f"{file.stem}.yaml")) in texts:
                raise InputError(f"{file} has the name of another {group} config. Rename it.")
            texts[place] = _as_json(file, group)
        resolves = any(re.search(r"\$\{[\w. ]+:", text) for text in texts.values())
        return cls(tuple(texts.items()), object() if resolves else None)

    def options(self, group: str) -> list[str]:
        """Return the names that a group such as `experiment` or `cluster` can be set to."""
        return [place.stem for place, _ in self.texts if place.parent.name == group]

    def compose(self, choices: Sequence[str]) -> DictConfig:
        """Return a new config for choices such as experiment=fig8, with no reference resolved."""
        return OmegaConf.create(_composed(self, tuple(choices)))


@functools.lru_cache(maxsize=32)
def _composed(files: ConfigFiles, choices: tuple[str, ...]) -> dict[str, Any]:
    """Return what Hydra composes from the files.

    It is cached because Hydra takes a tenth of a second, and a multirun may have a thousand points.
    """
    with tempfile.TemporaryDirectory() as folder:
        for place, text in files.texts:
            Path(folder, place.parent).mkdir(exist_ok=True)
            Path(folder, place).write_text(text, "utf-8")
        # The caller may be a Hydra application itself, so its global state is put aside.
        callers, GlobalHydra.instance().hydra = GlobalHydra.instance().hydra, None
        try:
            with initialize_config_dir(folder, version_base="1.3"):
                plain: Any = OmegaConf.to_container(compose("config", list(choices)))
        finally:
            GlobalHydra.instance().hydra = callers
    return plain


def _users_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"--config-dir: there is no folder {folder}. Check the path.")
    files = [
        file for group in _HYDRA_PACKAGES for file in files_matching(folder, f"{group}/*.y*ml")
    ]
    if not files:
        raise InputError(
            f"--config-dir: found no YAML files in {folder}/experiment, {folder}/cluster or "
            f"{folder}/method. Put each file in the folder of its kind."
        )
    return files


def _as_json(file: Path, group: str) -> str:
    """Return a user's YAML file as JSON for Hydra, whose own YAML reader could misread it.

    The file is given its group's package header, and an experiment gets an `out` named after it.
    """
    section = "" if group == "experiment" else group
    content = protected_value(section, read_yaml(file, section=section, is_text=is_text))
    if group == "experiment":
        content.setdefault("out", f"runs/{file.stem}")
    defaults = content.get("defaults", [])
    if not isinstance(defaults, list):
        raise InputError(f"{file}: write defaults as a list, as in defaults: [{defaults}].")
    content["defaults"] = defaults if "_self_" in defaults else [*defaults, "_self_"]
    text = json.dumps(content, default=str, ensure_ascii=False)
    return f"# @package {_HYDRA_PACKAGES[group]}\n{text}\n"
