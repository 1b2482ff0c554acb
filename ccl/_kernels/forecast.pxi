# Exact forecasts. A station has one chain of ancestors, so it is enough to carry forward the
# joint distribution of the state and one station.

def forecast(
    const int32_t[:, ::1] parent not None,
    const double[:, :, :, :, ::1] table not None,
    const double[::1] start not None,
    const double[:, ::1] transitions not None,
    const double[:, ::1] tilt,
    const int8_t[::1] yesterday not None,
    Py_ssize_t n_days,
):
    """Return P(value) as [day, station, value]; `start` is the first day's state distribution."""
    cdef Py_ssize_t K = parent.shape[0], M = table.shape[1], B = table.shape[4]
    cdef Tree tree = Tree(M, 2 * M, B, 1)
    tree.check(parent, table.shape)
    expect_shape("start", start.shape, (K,))
    expect_shape("transitions", transitions.shape, (K, K))
    expect_shape("yesterday", yesterday.shape, (M,))
    cdef bint tilted = tilt is not None
    if tilted:
        expect_shape("tilt", tilt.shape, (n_days, K))
    result = np.zeros((n_days, M, B))
    cdef double[:, :, ::1] out = result
    # P(today's state, a column's value). Column 2 M is a root's parent, which is always unknown.
    cdef double[:, :, ::1] joint = np.zeros((K, 2 * M + 1, B + 1))
    cdef double[:, ::1] moves = np.array(transitions)
    cdef double[::1] state = np.array(start)
    cdef Py_ssize_t t, j, k, i, u, v, a, b
    with nogil:
        for k in range(K):
            joint[k, 2 * M, B] = start[k]
            for u in range(M):
                joint[k, M + u, min(<Py_ssize_t><uint8_t>yesterday[u], B)] = start[k]
        for t in range(n_days):
            for j in range(K if t and tilted else 0):
                tilted_row(&transitions[j, 0], &tilt[t, 0], K, &moves[j, 0])
            for k in range(K if t else 0):
                fill(&joint[k, M, 0], (M + 1) * (B + 1), 0)
                for j in range(K):
                    joint[k, 2 * M, B] += state[j] * moves[j, k]
                    for u in range(M):
                        for a in range(B):
                            joint[k, M + u, a] += joint[j, u, a] * moves[j, k]
            for k in range(K):
                state[k] = joint[k, 2 * M, B]
                tree.load(&parent[k, 0])
                for i in range(M):
                    v = tree.order[i]
                    u = parent[k, v] if parent[k, v] >= 0 else 2 * M
                    for b in range(B):
                        joint[k, v, b] = 0
                        for a in range(B + 1):
                            joint[k, v, b] += joint[k, u, a] * table[k, v, 0, a, b]
                        out[t, v, b] += joint[k, v, b]
    return result
