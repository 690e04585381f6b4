"""A source's return probabilities, compiled: NumPy's overhead would be much of a small solve."""

import numpy as np

from aoci_gym._util.jit import kernel


@kernel
def return_probabilities(matrix: np.ndarray, count: int) -> tuple[np.ndarray, float]:
    """chances[0 or 1, δ - 1, c], of being at or away from the value c after δ steps, and the most
    by which they differ between values.

    Each is a sum of its own terms, never one minus the other, so impossible means exactly 0.
    """
    size, spread = len(matrix), 0.0
    chances, power, following = np.empty((2, count, size)), matrix.copy(), matrix.copy()
    for step in range(count):
        for value in range(size):
            back, away = power[value, value], 0.0
            for other in range(size):
                away += power[value, other] * (other != value)
            chances[0, step, value] = back / (back + away)
            chances[1, step, value] = away / (back + away)
            spread = max(spread, abs(chances[0, step, value] - chances[0, step, 0]))
        np.dot(power, matrix, following)
        power, following = following, power
    return chances, spread
