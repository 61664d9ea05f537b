"""Joining a multirun's datasets into one, with a dimension for each swept key."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray

from sparsebeam.report.statistics.multirun import sort_key
from sparsebeam.store.layout import blank_of


def stack_points(points: Mapping[tuple, xarray.Dataset], keys: Sequence[str]) -> xarray.Dataset:
    """Return one dataset from those of `points`, which are keyed by their values of `keys`.

    Whatever a point lacks is pending and blank. Only the attributes that all points share are kept.
    """
    aligned = dict(zip(points, _aligned(list(points.values())), strict=True))
    first, *others = aligned.values()
    blank = xarray.full_like(first, _blanks(first))

    def stack_from(place: tuple) -> xarray.Dataset:
        """Stack all the points whose first swept values are `place`."""
        if len(place) == len(keys):
            return aligned.get(place, blank)
        key, values = keys[len(place)], sorted({each[len(place)] for each in points}, key=sort_key)
        mixed = len({isinstance(value, str) for value in values}) > 1
        parts = [stack_from((*place, value)) for value in values]
        joined = xarray.concat(parts, key, data_vars="all", join="exact")
        return joined.assign_coords({key: np.array(values, object if mixed else None)})

    whole = stack_from(())
    whole.attrs = {
        name: value
        for name, value in first.attrs.items()
        if all(other.attrs.get(name) == value for other in others)
    }
    return whole


def _aligned(datasets: list[xarray.Dataset]) -> list[xarray.Dataset]:
    """Return the datasets padded to the same variables and coordinates.

    Methods keep their order, and the other coordinates are sorted.
    """
    unlabelled = {dim for each in datasets for dim in each.dims if dim not in each.coords}
    datasets = [
        each.assign_coords({dim: np.arange(each.sizes.get(dim, 0)) for dim in unlabelled})
        for each in datasets
    ]
    indexes: dict[Any, Any] = {}
    for dim in datasets[0].dims:
        values = dict.fromkeys(value for each in datasets for value in each[dim].values.tolist())
        indexes[dim] = list(values) if dim == "algorithm" else sorted(values)
    datasets = [each.reindex(indexes, fill_value=_blanks(each)) for each in datasets]
    variables = [variable for each in datasets for variable in each.data_vars.values()]
    # One point may have a number where another has a sequence, so take the most dimensions.
    templates = {each.name: each for each in sorted(variables, key=lambda each: each.ndim)}
    for each in datasets:
        for name, template in templates.items():
            if name not in each:
                each[name] = xarray.full_like(template, blank_of(template.dtype))
            elif each[name].ndim < template.ndim:
                each[name] = each[name].where(each["step"] == 0)
    return [each.drop_vars(unlabelled) for each in datasets]


def _blanks(dataset: xarray.Dataset) -> dict[Any, Any]:
    return {name: blank_of(variable.dtype) for name, variable in dataset.data_vars.items()}
