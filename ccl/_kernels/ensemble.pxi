# Simulating an ensemble: each day comes from one member, and all members filter on it.

def draw_ensemble(
    Sampler sampler not None,
    const double[:, :, :, :, ::1] log_table not None,
    const int64_t[::1] sizes not None,
    const double[::1] transitions not None,
    const double[::1] log_start not None,
    const double[:, ::1] tilt,
    const int8_t[::1] yesterday not None,
    const double[:, ::1] uniforms not None,
    const uint32_t[:, ::1] noise not None,
    int8_t[:, ::1] out not None,
):
    """Draw one sequence into out[day, station].

    `sampler`, `log_table`, `log_start` and `tilt[day]` list the states of all members in turn;
    `sizes` says how many each has, and `transitions` holds their matrices end to end.
    `log_start` includes the first day's tilt. `uniforms[day]` picks a member, then a state.
    """
    cdef Py_ssize_t K = sampler.K, M = sampler.M, B = sampler.B, T = out.shape[0]
    cdef Py_ssize_t n_members = sizes.shape[0], t, m, k, size
    counts = np.asarray(sizes)
    expect(n_members > 0 and 0 < counts.min() <= counts.max() <= K == counts.sum(), "bad sizes")
    expect(sampler.C == 2 * M == 2 * yesterday.shape[0], "the sampler needs yesterdays")
    expect_shape("log_table", log_table.shape, (K, M, sampler.S, B + 1, B))
    expect_shape("transitions", transitions.shape, (int(counts @ counts),))
    expect_shape("log_start", log_start.shape, (K,))
    expect_shape("uniforms", uniforms.shape, (T, 2))
    expect_shape("noise", noise.shape, (T, M))
    expect_shape("out", out.shape, (T, M))
    cdef bint tilted = tilt is not None
    if tilted:
        expect_shape("tilt", tilt.shape, (T, K))
    cdef int64_t[::1] first = np.cumsum(counts) - counts
    cdef int64_t[::1] first_entry = np.cumsum(counts**2) - counts**2
    cdef double[::1] predicted = np.array(log_start), filtered = np.empty(K)
    cdef double[::1] emissions = np.empty(K), work = np.empty(K)
    cdef double[::1] matrix = np.empty(counts.max() ** 2)
    cdef const double* moves
    with nogil:
        sampler.set_context(&yesterday[0])
        for t in range(T):
            m = <Py_ssize_t>min(uniforms[t, 0] * n_members if uniforms[t, 0] > 0 else 0,
                                n_members - 1.0)
            exp_shifted(&predicted[first[m]], sizes[m], &work[0])
            k = first[m] + pick(&work[0], sizes[m], uniforms[t, 1])
            sampler.draw_day(k, &noise[t, 0], &out[t, 0])
            if t == T - 1:
                break
            for k in range(K):
                emissions[k] = log_emission_of_draw(sampler, k, &log_table[k, 0, 0, 0, 0])
                filtered[k] = predicted[k]
            for m in range(n_members):
                size, moves = sizes[m], &transitions[first_entry[m]]
                if tilted:
                    for k in range(size):
                        tilted_row(
                            moves + k * size, &tilt[t + 1, first[m]], size, &matrix[k * size])
                    moves = &matrix[0]
                log_update(&filtered[first[m]], &emissions[first[m]], 1, size, &work[0])
                log_times_matrix(&filtered[first[m]], moves, size, &work[0], &predicted[first[m]])
            sampler.advance()


cdef double log_emission_of_draw(
    Sampler sampler, Py_ssize_t k, const double* log_tables
) noexcept nogil:
    cdef Py_ssize_t M = sampler.M, B = sampler.B, S = sampler.S, step, v, own
    cdef const uint8_t* values = &sampler.values[0]
    cdef double total = 0
    for step in range(M):
        v = sampler.station[k, step]
        own = values[M + v] if S > 1 else 0
        total += log_tables[
            ((v * S + own) * (B + 1) + values[sampler.source[k, step]]) * B + values[v]]
    return total
