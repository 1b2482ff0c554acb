# The likeliest path of states.

def viterbi(
    const double[::1] log_start not None,
    const double[:, ::1] log_transitions not None,
    const double[:, ::1] log_emissions not None,
    const uint8_t[::1] firsts not None,
):
    """Return each day's state on the likeliest path. Ties go to the lowest state."""
    expect_chain(log_start, log_transitions, log_emissions, firsts)
    cdef Py_ssize_t K = log_start.shape[0], N = firsts.shape[0], t, j, k
    cdef double[:, ::1] best = np.empty((N, K))  # the score of the best path that ends here
    cdef double top, score
    result = np.empty(N, np.int64)
    cdef int64_t[::1] path = result
    with nogil:
        for t in range(N):
            for k in range(K):
                best[t, k] = log_start[k] if firsts[t] else -INFINITY
            for j in range(0 if firsts[t] else K):
                for k in range(K):
                    best[t, k] = max(best[t, k], best[t - 1, j] + log_transitions[j, k])
            for k in range(K):
                best[t, k] += log_emissions[k, t]
        for t in range(N - 1, -1, -1):
            path[t], top = 0, -INFINITY
            for j in range(K):
                score = best[t, j]
                if t + 1 < N and not firsts[t + 1]:
                    score += log_transitions[j, path[t + 1]]
                if score > top:
                    path[t], top = j, score
    return result
