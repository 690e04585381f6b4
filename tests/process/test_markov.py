import numpy as np
import pytest

from aoci_gym import sources
from aoci_gym.process import markov


def random_matrix(size):
    weights = np.random.default_rng(size).random((size, size)) ** 8 + 50 * np.eye(size)
    return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("count", [1, 2, 7, 8])
def test_powers_are_numpys(count):
    matrix = random_matrix(3)
    expected = [np.linalg.matrix_power(matrix, power) for power in range(1, count + 1)]
    np.testing.assert_allclose(markov.powers(matrix, count), expected, rtol=1e-12)


# The larger matrices have their powers computed in several blocks, down to one power in each.
@pytest.mark.parametrize(("size", "max_steps"), [(2, 1), (3, 50), (40, 103), (256, 3)])
def test_return_probabilities_are_the_diagonals_of_the_powers(size, max_steps):
    matrix = random_matrix(size)
    same, different = markov.return_probabilities(matrix, max_steps)
    for steps in range(1, max_steps + 1):
        diagonal = np.linalg.matrix_power(matrix, steps).diagonal()
        np.testing.assert_allclose(same[:, steps], diagonal, rtol=1e-12)
        np.testing.assert_allclose(different[:, steps], 1 - diagonal, rtol=1e-10)


def test_an_impossible_return_has_a_chance_of_exactly_zero():
    same, _ = markov.return_probabilities(sources.walk(6, 0.3), 2000)
    assert not same[:, 1::2].any()
    assert same[:, 2::2].all()


def test_a_tiny_chance_of_moving_is_not_rounded_away():
    matrix = np.array([[1, 1e-30], [1e-30, 1]])
    _, different = markov.return_probabilities(matrix, 3)
    np.testing.assert_allclose(different[0, 1:], [1e-30, 2e-30, 3e-30], rtol=1e-12)
