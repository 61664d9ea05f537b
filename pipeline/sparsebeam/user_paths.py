"""Paths as users give them."""

import os
from pathlib import Path

PathLike = str | os.PathLike[str]


def user_path(path: PathLike) -> Path:
    """Return `path` with a leading ~ replaced by the home folder, as a shell would have done.

    Unlike `Path.expanduser`, this leaves a name such as ~draft alone if there is no such user.
    """
    return Path(os.path.expanduser(path))  # noqa: PTH111
