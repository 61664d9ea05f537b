"""A multirun's datasets as one, with a dimension for each swept key."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray

from sparsebeam.report.statistics.multirun import rank
from sparsebeam.store.layout import RESULTS

_FILLS = {name: variable.fill for name, variable in RESULTS.items()}


def stacked(points: Mapping[tuple, xarray.Dataset], keys: Sequence[str]) -> xarray.Dataset:
    """What a point lacks is pending and blank. Only the attributes that all share are kept."""
    aligned = dict(zip(points, _aligned(list(points.values())), strict=True))
    first, *others = aligned.values()
    blank = xarray.full_like(first, {name: _FILLS.get(str(name), np.nan) for name in first})

    def grid(place: tuple) -> xarray.Dataset:
        if len(place) == len(keys):
            return aligned.get(place, blank)
        key, values = keys[len(place)], sorted({each[len(place)] for each in points}, key=rank)
        mixed = len({isinstance(value, str) for value in values}) > 1
        parts = [grid((*place, value)) for value in values]
        joined = xarray.concat(parts, key, data_vars="all", join="exact")
        return joined.assign_coords({key: np.array(values, object if mixed else None)})

    whole = grid(())
    whole.attrs = {
        name: value
        for name, value in first.attrs.items()
        if all(other.attrs.get(name) == value for other in others)
    }
    return whole


def _aligned(datasets: list[xarray.Dataset]) -> list[xarray.Dataset]:
    """Methods keep their order, and all else is sorted."""
    unlabelled = [dim for dim in datasets[0].dims if dim not in datasets[0].coords]
    datasets = [
        each.assign_coords({dim: np.arange(each.sizes[dim]) for dim in unlabelled})
        for each in datasets
    ]
    indexes: dict[Any, Any] = {}
    for dim in datasets[0].dims:
        values = dict.fromkeys(value for each in datasets for value in each[dim].values.tolist())
        indexes[dim] = list(values) if dim == "algorithm" else sorted(values)
    return [each.reindex(indexes, fill_value=_FILLS).drop_vars(unlabelled) for each in datasets]
