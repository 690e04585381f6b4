import numpy as np

from aoci_gym._util.statistics import iqm, iqm_interval


def test_the_iqm_is_the_mean_of_the_middle_half():
    assert iqm([[0, 1, 2, 3], [4, 5, 6, 1000]]) == 3.5


def test_runs_are_resampled_within_their_scenario():
    assert iqm_interval([[1, 1, 1], [3, 3, 3]]) == (2, 2)


def test_the_interval_covers_the_truth_about_as_often_as_it_claims():
    rng = np.random.default_rng(0)
    intervals = [iqm_interval(rng.normal(size=(4, 20))) for _ in range(200)]
    assert 0.89 <= np.mean([low < 0 < high for low, high in intervals]) <= 0.99
