"""The `design` command, which designs one array from a scenario or from measured data."""

import contextlib
import json
import sys
import traceback
from argparse import Namespace
from typing import Any

from sparsebeam.cli.design_output import as_json, as_text
from sparsebeam.cli.design_plots import save_plots
from sparsebeam.designer import solve
from sparsebeam.errors import InputError, RunError
from sparsebeam.inputs.yaml_files import parse_yaml
from sparsebeam.methods.contract import InvalidDesign
from sparsebeam.scenes.own_scenes import InvalidScene

_DATA_OPTIONS = "covariance snapshots variable sensors loading taper estimator count keep_offset"


def design(options: Namespace) -> None:
    data = {name: getattr(options, name) for name in _DATA_OPTIONS.split()}
    parameters = dict(map(_parse_parameter, options.set))
    try:
        with contextlib.redirect_stdout(sys.stderr):  # a plug-in's prints must not spoil the JSON
            result = solve.design(options.scenario, options.method, parameters=parameters, **data)
    except (InputError, RunError):
        raise
    except InvalidDesign as error:
        raise RunError(f"{options.method} gave an invalid answer: {error}.") from None
    except InvalidScene as error:
        raise InputError(f"The scene is invalid: {error}.") from None
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        raise RunError(
            f"The design with {options.method} failed at {place.filename}, line {place.lineno}: "
            f"{type(error).__name__}: {error}"
        ) from None
    if options.plot:
        save_plots(result, options.plot)
    print(json.dumps(as_json(result)) if options.json else as_text(result))


def _parse_parameter(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text}: write NAME=VALUE, as in --set epsilon=0.1.")
    return name, parse_yaml(value, f"--set {name}")
