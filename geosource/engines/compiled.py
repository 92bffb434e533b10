"""What the kernels share: their scratch arrays, and one piece of linear algebra."""

import math

import numpy as np

from geosource.system.compiling import step


def scratch(*shape: int, dtype: type = float) -> np.ndarray:
    """Zeros for a kernel to write to, with unused memory on either side.

    A vectorised loop falls back to a plain one, which sums in another order, if it cannot rule out
    that two arrays overlap. Without the margins, results would depend on where arrays happen to lie.
    """
    size = math.prod(shape)
    margin = 4 * shape[-1] + 64
    return np.zeros(size + 2 * margin, dtype)[margin : margin + size].reshape(shape)


@step
def solve_in_place(matrix: np.ndarray, vector: np.ndarray, size: int) -> None:
    """Solve the leading `size` equations by Cholesky, from the lower triangle.

    An unknown that the earlier ones already determine gets the solution 0.
    """
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            else:
                matrix[i, i] = math.sqrt(rest) if rest > 1e-12 * matrix[i, i] > 0 else math.inf
    for i in range(size):
        for k in range(i):
            vector[i] -= matrix[i, k] * vector[k]
        vector[i] /= matrix[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= matrix[k, i] * vector[k]
        vector[i] /= matrix[i, i]
