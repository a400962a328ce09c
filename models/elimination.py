"""Small linear systems inside kernels, where a call into LAPACK costs more than the arithmetic."""

from ratefit.models.arrays import Floats, subroutine


@subroutine
def solve_in_place(matrix: Floats, right: Floats) -> None:
    """Turn `right` into the solution, by Gauss and Jordan's elimination. It spoils the matrix.

    There are no pivots, which a positive definite matrix does not need.
    """
    for a in range(len(right)):
        for b in range(len(right)):
            ratio = 0.0 if a == b else matrix[b, a] / matrix[a, a]
            right[b] -= ratio * right[a]
            for c in range(len(right)):
                matrix[b, c] -= ratio * matrix[a, c]
    for a in range(len(right)):
        right[a] /= matrix[a, a]
