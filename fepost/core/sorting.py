"""Sorting as many values as a mesh has, in no other memory than arrays, which can be paged.

NumPy's stable sorts take a work space from the C library, and so does `np.unique` for its hash table.
"""

import numpy as np

from fepost.core.arrays import Array, BoolArray, IntArray


def _starts(ordered: Array) -> BoolArray:
    """Where sorted values differ from the one before. NaN, which sorts last, counts as equal to NaN."""
    starts = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=starts[1:])
    if ordered.dtype.kind == "f":
        starts[1:] &= ~np.isnan(ordered[:-1])
    return starts


def distinct(values: Array) -> Array:
    """As `np.unique`."""
    ordered = np.sort(values, axis=None)
    return ordered[_starts(ordered)]


def stable_order(*keys: Array) -> IntArray:
    """The rows sorted by the first key, ties by the next, and so on; at last by their position."""
    count = len(keys[0])
    rows = np.arange(count)
    for key in reversed(keys):
        values = key[rows]
        if (values[1:] >= values[:-1]).all():
            continue
        order = np.argsort(values)
        starts = _starts(values[order])
        if not starts.all():
            order += np.cumsum(starts) * count  # the rank, and within it the position
            order.sort()
            order %= count
        rows = rows[order]
    return rows


def equal_rows(*keys: Array) -> tuple[IntArray, IntArray]:
    """The first row of each distinct combination of the keys, in their order; and which of those each row has."""
    order, starts = stable_order(*keys), np.zeros(len(keys[0]), bool)
    for key in keys:
        starts |= _starts(key[order])
    groups = np.empty(len(order), np.int64)
    groups[order] = np.cumsum(starts) - 1
    return order[starts], groups


def is_among(values: Array, members: Array) -> BoolArray:
    """As `np.isin`."""
    if not len(members):
        return np.zeros(values.shape, bool)
    ordered = np.sort(members)
    return np.asarray(ordered.take(np.searchsorted(ordered, values), mode="clip") == values)
