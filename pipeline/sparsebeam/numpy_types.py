"""Names for the kinds of NumPy array. Docstrings give the shapes."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating]
Complexes = NDArray[np.complexfloating]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
