import numpy as np
import pytest

from rules.sizing.bins import percentile_mw, table_mw

EDGES = np.array([np.arange(1.0, 10)] * 2)


def table(*groups):
    """Each group is a place, a number of samples and their error."""
    places, samples, errors_mw = map(np.array, zip(*groups, strict=True))
    return table_mw(places.repeat(samples, axis=0).T, EDGES, errors_mw.repeat(samples)[:, None], 0.5).reshape(
        10, 10
    )


def test_a_bin_under_twenty_samples_takes_its_nearest():
    by_bin_mw = table(((0, 0), 20, 1.0), ((9, 9), 20, 2.0), ((8, 7), 19, 99.0))
    assert by_bin_mw[[0, 2, 8, 9], [0, 3, 7, 9]].tolist() == [1, 1, 2, 2]


def test_with_no_full_bin_all_samples_count_together():
    assert (table(((0, 0), 5, 1.0), ((9, 9), 10, 2.0)) == 2).all()


def test_the_largest_of_39_errors_covers_97_and_a_half_percent():
    errors_mw = np.arange(1.0, 40)
    assert [percentile_mw(errors_mw, share) for share in (0.5, 0.975, 0.999)] == pytest.approx([20, 39, 39])
