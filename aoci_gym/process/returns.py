"""A source's return probabilities, compiled: NumPy's overhead would be much of a small solve."""

import numpy as np

from aoci_gym._util.jit import kernel

_FEW_VALUES = 8  # up to which a call to BLAS costs more than the product


@kernel
def return_probabilities(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The chances [c, δ] of being at, and away from, the value c after δ steps, and the most by
    which they differ between values. Column 0 is padding.

    Each is a sum of its own terms, never one minus the other, so impossible means exactly 0.
    """
    size, spread = len(matrix), 0.0
    back, away = np.zeros((size, count + 1)), np.zeros((size, count + 1))
    power, following = matrix.copy(), matrix.copy()
    for steps in range(1, count + 1):
        for value in range(size):
            here, elsewhere = power[value, value], 0.0
            for other in range(size):
                elsewhere += power[value, other] * (other != value)
            back[value, steps] = here / (here + elsewhere)
            away[value, steps] = elsewhere / (here + elsewhere)
            spread = max(spread, abs(back[value, steps] - back[0, steps]))
        if size > _FEW_VALUES:
            np.dot(power, matrix, following)
        for row in range(size if size <= _FEW_VALUES else 0):
            for column in range(size):
                total = 0.0
                for via in range(size):
                    total += power[row, via] * matrix[via, column]
                following[row, column] = total
        power, following = following, power
    return back, away, spread
