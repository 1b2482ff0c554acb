# Scaled forward-backward, for chains in which no start or transition is rarer than 1e-30.
#
# Every state is then predicted with at least that probability, so shifting a day's emissions
# by their largest is enough: whatever underflows cannot matter. Other chains need log_trellis.

# Emissions this far below the day's largest become zero, which keeps subnormal numbers out.
cdef double EMISSION_CUT = -250


@cython.final
cdef class Trellis:
    """Workspace for K states over the sequences whose first days `firsts` flags."""

    cdef Py_ssize_t K, W, N  # W is K rounded up to whole vectors
    cdef const uint8_t[::1] firsts
    cdef double[::1] emissions, alpha  # [day, W]
    cdef double[::1] scale  # [day]: 1 / P(day | earlier days), shifted
    cdef double[::1] start, forth, back, pairs  # padded; back is the transpose of forth
    cdef double[::1] beta, ahead

    def __cinit__(self, Py_ssize_t n_states, const uint8_t[::1] firsts not None):
        expect(0 < n_states < 1 << 20 and firsts.shape[0] > 0, "there are no states or no days")
        self.K, self.W, self.N, self.firsts = n_states, round_up(n_states, 4), len(firsts), firsts
        self.emissions, self.alpha = np.zeros((2, self.N * self.W))
        self.scale = np.zeros(self.N)
        self.start, self.beta, self.ahead = np.zeros((3, self.W))
        self.forth, self.back, self.pairs = np.zeros((3, self.K * self.W))

    def forward(
        self,
        const double[::1] start not None,
        const double[:, ::1] transitions not None,
        const double[:, ::1] log_emissions not None,
    ):
        """Return log P(day | earlier days). After an impossible day, go on as if it were a gap."""
        cdef Py_ssize_t K = self.K, W = self.W, j, k
        expect_chain(start, transitions, log_emissions, self.firsts)
        expect(start.shape[0] == K, "the number of states has changed")
        result = np.empty(self.N)
        cdef double[::1] scores = result
        with nogil:
            for j in range(K):
                self.start[j] = start[j]
                for k in range(K):
                    self.forth[j * W + k] = self.back[k * W + j] = transitions[j, k]
            self.shift_emissions(log_emissions, &scores[0])
            self.filter(&scores[0])
        return result

    cdef void shift_emissions(self, const double[:, ::1] logs, double* peaks) noexcept nogil:
        cdef Py_ssize_t K = self.K, W = self.W, t, k
        cdef double* row
        cdef double peak
        for t in range(self.N):
            row, peak = &self.emissions[t * W], -INFINITY
            for k in range(K):
                peak = max(logs[k, t], peak)
            for k in range(K):
                row[k] = logs[k, t] - peak if peak > -INFINITY else 0
            peaks[t] = peak
        simd.exp_or_zero(&self.emissions[0], self.N * W, EMISSION_CUT)

    cdef void filter(self, double* scores) noexcept nogil:
        cdef Py_ssize_t K = self.K, W = self.W, t, k
        cdef double* alpha = &self.alpha[0]
        cdef const double* emission = &self.emissions[0]
        cdef double scale
        for t in range(self.N):
            if t == 0 or self.firsts[t]:
                memcpy(alpha, &self.start[0], W * sizeof(double))
            else:
                times_matrix(alpha - W, &self.forth[0], K, W, alpha)
            scale = self.scale[t] = 1 / multiply_and_sum(alpha, emission, W)
            for k in range(W):
                alpha[k] *= scale
            alpha, emission = alpha + W, emission + W
        for t in range(self.N):
            scores[t] -= log(self.scale[t])

    def filtered(self):
        """After `forward`, return P(state | days so far) as [day, state]."""
        return np.reshape(self.alpha, (self.N, self.W))[:, :self.K].copy()

    def backward(self, double[:, ::1] posteriors not None):
        """After `forward`, set posteriors[K, N]; return the expected moves, starts in row K."""
        cdef Py_ssize_t K = self.K, W = self.W, t, j, k
        expect_shape("posteriors", posteriors.shape, (K, self.N))
        result = np.zeros((K + 1, K))
        cdef double[:, ::1] moves = result
        cdef double* beta = &self.beta[0]
        cdef double* ahead = &self.ahead[0]
        cdef const double* alpha
        cdef const double* emission
        with nogil:
            fill(&self.pairs[0], K * W, 0)
            fill(beta, K, 1)
            for t in range(self.N - 1, -1, -1):
                alpha, emission = &self.alpha[t * W], &self.emissions[t * W]
                for k in range(K):
                    posteriors[k, t] = alpha[k] * beta[k]
                if t == 0 or self.firsts[t]:
                    for k in range(K):
                        moves[K, k] += posteriors[k, t]
                    fill(beta, K, 1)
                    continue
                for k in range(W):
                    ahead[k] = beta[k] * (emission[k] * self.scale[t])
                times_matrix(ahead, &self.back[0], K, W, beta)
                add_outer(alpha - W, ahead, K, W, &self.pairs[0])
            for j in range(K):
                for k in range(K):
                    moves[j, k] = self.pairs[j * W + k] * self.forth[j * W + k]
        return result


cdef int expect_chain(
    const double[::1] start, const double[:, ::1] transitions, const double[:, ::1] log_emissions,
    const uint8_t[::1] firsts,
) except -1:
    cdef Py_ssize_t K = start.shape[0]
    expect(K > 0 and firsts.shape[0] > 0 and firsts[0], "there are no states, or no first day")
    expect_shape("transitions", transitions.shape, (K, K))
    return expect_shape("log_emissions", log_emissions.shape, (K, firsts.shape[0]))


# The loops below take four columns at a time, which the compiler keeps in vector registers.

cdef inline void times_matrix(
    const double* vector, const double* matrix, Py_ssize_t K, Py_ssize_t W, double* out
) noexcept nogil:
    cdef double sums[4]
    cdef Py_ssize_t block, j, k
    for block in range(W // 4):
        fill(sums, 4, 0)
        for j in range(K):
            for k in range(4):
                sums[k] += vector[j] * matrix[j * W + 4 * block + k]
        memcpy(out + 4 * block, sums, sizeof(sums))


cdef inline double multiply_and_sum(double* x, const double* y, Py_ssize_t W) noexcept nogil:
    cdef double sums[4]
    cdef double products[4]
    cdef Py_ssize_t block, k
    fill(sums, 4, 0)
    for block in range(W // 4):
        for k in range(4):
            products[k] = x[4 * block + k] * y[4 * block + k]
            sums[k] += products[k]
        memcpy(x + 4 * block, products, sizeof(products))
    return (sums[0] + sums[2]) + (sums[1] + sums[3])


cdef inline void add_outer(
    const double* left, const double* right, Py_ssize_t K, Py_ssize_t W, double* out
) noexcept nogil:
    cdef double part[4]
    cdef double factor
    cdef Py_ssize_t block, j, k
    for block in range(W // 4):
        memcpy(part, right + 4 * block, sizeof(part))
        for j in range(K):
            factor = left[j]
            for k in range(4):
                out[j * W + 4 * block + k] += factor * part[k]
