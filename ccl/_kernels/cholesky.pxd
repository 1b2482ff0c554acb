# Small systems of normal equations. It is inline, so there is no module to build.

from libc.math cimport sqrt


cdef inline double solve(double* matrix, Py_ssize_t n, double* vector) noexcept nogil:
    """Solve in place by Cholesky's method, from the lower triangle. A flat direction is damped.

    The factor is left in that triangle. Return the given vector times the solution.
    """
    cdef Py_ssize_t i, j, k
    cdef double rest, product = 0
    for i in range(n):
        for j in range(i + 1):
            rest = matrix[i * n + j]
            for k in range(j):
                rest -= matrix[i * n + k] * matrix[j * n + k]
            if j < i:
                matrix[i * n + j] = rest / matrix[j * n + j]
            else:
                matrix[i * n + i] = sqrt(max(rest, 1e-5 * matrix[i * n + i] + 1e-6))
        for k in range(i):
            vector[i] -= matrix[i * n + k] * vector[k]
        vector[i] /= matrix[i * n + i]
        product += vector[i] * vector[i]
    for i in range(n - 1, -1, -1):
        vector[i] /= matrix[i * n + i]
        for k in range(i):
            vector[k] -= matrix[i * n + k] * vector[i]
    return product
