# Transitions that vary by day: P(k | j) = transitions[j, k] exp(tilt[day, k]) / Z[day, j].

def log_normalisers(
    const double[:, ::1] transitions not None, const double[:, ::1] tilt not None
):
    """Return log Z as [day, from]."""
    cdef Py_ssize_t K = transitions.shape[0], N = tilt.shape[0], t
    expect(0 < K == transitions.shape[1] == tilt.shape[1], "transitions and tilt do not match")
    cdef const double[:, ::1] back = np.ascontiguousarray(np.transpose(transitions))
    cdef double[::1] work = np.empty(K)
    result = np.empty((N, K))
    cdef double[:, ::1] out = result
    with nogil:
        for t in range(N):
            log_times_matrix(&tilt[t, 0], &back[0, 0], K, &work[0], &out[t, 0])
    return result


def expected_log_normaliser(
    const double[:, ::1] rows not None,
    const double[:, ::1] coefficients not None,
    const double[:, ::1] covariates not None,
    const double[:, ::1] origins not None,
):
    """Return sum origins[day, j] log Z[day, j], and its gradients in log rows and coefficients.

    `rows` is the transitions with the start probabilities as row K, all positive, and `origins`
    weighs those rows for each day. The tilt is covariates @ coefficients.T.
    """
    cdef Py_ssize_t K = rows.shape[1], N = covariates.shape[0], F = covariates.shape[1], t, j, k, f
    expect(K > 0 and F > 0 and rows.shape[0] == K + 1, "rows needs a row per state, and one more")
    expect_shape("coefficients", coefficients.shape, (K, F))
    expect_shape("origins", origins.shape, (N, K + 1))
    gradients = np.zeros((K + 1, K)), np.zeros((K, F))
    cdef double[:, ::1] by_row = gradients[0], by_coefficient = gradients[1]
    cdef double[::1] boost = np.empty(K), arrivals = np.empty(K)
    cdef double value = 0, shift, normaliser, share, move
    with nogil:
        for t in range(N):
            for k in range(K):
                boost[k], arrivals[k] = dot(&coefficients[k, 0], &covariates[t, 0], F), 0
            shift = exp_shifted(&boost[0], K, &boost[0])
            for j in range(K + 1):
                if origins[t, j] > 1e-15:
                    normaliser = dot(&rows[j, 0], &boost[0], K)
                    value += origins[t, j] * (shift + log(normaliser))
                    share = origins[t, j] / normaliser
                    for k in range(K):
                        move = share * rows[j, k] * boost[k]
                        by_row[j, k] += move
                        arrivals[k] += move
            for k in range(K):
                for f in range(F):
                    by_coefficient[k, f] += arrivals[k] * covariates[t, f]
    return value, *gradients


cdef inline void tilted_row(
    const double* row, const double* tilt, Py_ssize_t K, double* out
) noexcept nogil:
    """Set out to the distribution proportional to row * exp(tilt)."""
    cdef Py_ssize_t k
    for k in range(K):
        out[k] = log(row[k]) + tilt[k]
    exp_shifted(out, K, out)
    normalise(out, K)
