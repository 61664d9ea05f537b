"""The `methods` command, which lists the built-ins, and `check`, which tries out a user's code."""

import inspect
import json
import re
import tempfile
import textwrap
from argparse import Namespace

from sparsebeam.errors import InputError
from sparsebeam.methods.catalogue import built_ins, parameters_of
from sparsebeam.metrics.catalogue import NAMES

_KNOWLEDGE = {
    "data": "the data and the sources' directions",
    "jammers": "also the true jammers (marked † in tables)",
}
_CHECK_SECONDS = 5


def list_methods(_: Namespace) -> None:
    from sparsebeam.inputs.yaml_files import read_yaml
    from sparsebeam.source_files import files_matching, shipped_folder

    for name, method in built_ins().items():
        defaults = [
            f"{key}={json.dumps(value)}" for key, (_type, value) in parameters_of(method).items()
        ]
        summary = (inspect.getdoc(method.function) or "").partition("\n")[0]  # none under -OO
        print(f"{name}: {summary}")
        print(f"    source:     {method.origin}")
        print(f"    knows:      {_KNOWLEDGE[method.knows]}")
        if defaults:
            text = " ".join(default.replace(" ", "").replace('"', "") for default in defaults)
            first = "    parameters: "
            print(textwrap.fill(text, 96, initial_indent=first, subsequent_indent=" " * len(first)))
    print("\nDefined by config:")
    for file in files_matching(shipped_folder("conf"), "method/*.yaml"):
        for name, entry in read_yaml(file).items():
            if "fixed" in entry:
                detail = f"with the prefix of {entry['title'].split(', ')[-1]}"
            elif "estimate" in entry:
                detail = f"with a diagonal loading of {entry['estimate']['loading']}"
            elif "constraints" in entry:
                detail = "among the hole-free arrays"
            else:
                detail = "on the true covariances" if "knows" in entry else "on a fitted scene"
            print(f"    {name}: {entry['use']} {detail}")
    print("\nSet a parameter as method.nfsdr.epsilon=0.1. Yours is file.py:function or file.m.")
    print(f"Built-in metrics: {', '.join(NAMES)}.")


def check(options: Namespace) -> int:
    """Try a method or a scene on a few trials, print the findings, and return 1 if any fails."""
    from sparsebeam.config.composition import compose_points
    from sparsebeam.config.schema import SweepConfig
    from sparsebeam.plugins.check import examine
    from sparsebeam.plugins.scene_spec import SceneSpec
    from sparsebeam.sweep.plan import make_plan

    overrides, name = [f"timeout={_CHECK_SECONDS}", *options.overrides], options.method
    values = {"methods": [name], "out": tempfile.gettempdir()}
    if name.startswith("scenario."):
        overrides, name = [*overrides, name], None
    elif _takes_a_scene(name):
        values["scenario.use"], name = name, None
    (point,) = compose_points(overrides, config_dir=options.config_dir, values=values)
    if name:
        plan = make_plan(point)
        method, scene, config = plan.methods[-1], plan.scene, plan.config
    else:
        config = SweepConfig.parse(point.config)
        method, scene = None, SceneSpec.of(config.scenario)
    if (subject := method or scene) is None:
        raise InputError("Name a method to check, or a scene as scenario.use=scene.py:draw.")
    passed = True
    for finding in examine(
        method, scene, setup=config.setup(), doas=config.doas, timeout=config.timeout
    ):
        if_failed = "FAIL" if finding.matters else "note"
        verdict = "ok  " if finding.passed else if_failed
        print(f"{verdict} {finding.check}: {finding.detail}", flush=True)
        passed &= verdict != "FAIL"
    print(f"{subject.label} {'is ready for a sweep' if passed else 'has faults'}.")
    return 0 if passed else 1


def _takes_a_scene(name: str) -> bool:
    """Return whether `name` is a user's function whose first parameter is called `scene`."""
    from sparsebeam.plugins.edits.copies import take_copy

    if ":" not in name:
        return False
    plugin = take_copy(name)
    signature = rf"^def {re.escape(plugin.function)}\(\s*scene\b"
    return bool(re.search(signature, plugin.sources[plugin.entry], re.MULTILINE))
