"""The sorts that can be paged give what NumPy's own do."""

import numpy as np
import pytest

from fepost.core.sorting import distinct, equal_rows, is_among, stable_order

CHOICES = [np.arange(5), np.arange(10**6), np.array([-0.0, 0.0, 1.5, -np.inf, np.inf, np.nan]), np.array([True, False])]


def tables(count):
    rng = np.random.default_rng(count)
    for _ in range(30):
        keys = [rng.choice(CHOICES[kind], count) for kind in rng.integers(len(CHOICES), size=rng.integers(1, 4))]
        yield [np.sort(key) if rng.random() < 0.2 else key for key in keys]


@pytest.mark.parametrize("count", [0, 1, 2, 50, 3000])
def test_the_order_and_the_distinct_values_are_numpys(count):
    for keys in tables(count):
        assert np.array_equal(stable_order(*keys), np.lexsort(keys[::-1]))
        assert np.array_equal(distinct(keys[0]), np.unique(keys[0]), equal_nan=True)
        assert np.array_equal(is_among(keys[0], keys[-1][::3]), np.isin(keys[0], keys[-1][::3]))


@pytest.mark.parametrize("count", [1, 50, 3000])
def test_equal_rows_are_grouped_as_numpy_groups_them(count):
    for keys in tables(count):
        keys = [np.nan_to_num(key + 0.0) for key in keys]
        _, first, groups = np.unique(np.column_stack(keys), axis=0, return_index=True, return_inverse=True)
        assert all(map(np.array_equal, equal_rows(*keys), (first, groups)))
