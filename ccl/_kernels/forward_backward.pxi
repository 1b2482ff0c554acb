# Scaled forward-backward, for chains in which no start or transition is rarer than 1e-30.
#
# Every state is then predicted with at least that probability, so shifting a day's emissions
# by their largest is enough: whatever underflows cannot matter. Other chains need log_trellis.


@cython.final
cdef class Trellis:
    """Workspace for K states over the sequences whose first days `firsts` flags."""

    cdef Recursion chain
    cdef const uint8_t[::1] firsts
    cdef object scale
    cdef list arrays  # those that `chain` points into

    def __cinit__(self, Py_ssize_t n_states, const uint8_t[::1] firsts not None):
        cdef Py_ssize_t K = n_states, W = round_up(n_states, OCTET), N = firsts.shape[0]
        expect(0 < K < 1 << 20 and N > 0, "there are no states or no days")
        self.firsts, self.arrays = np.array(firsts), []
        expect(self.firsts[0], "the first day must begin a sequence")
        cdef Py_ssize_t middle = N // 2
        while not self.firsts[middle]:
            middle -= 1
        self.chain = Recursion(
            K=K, W=W, N=N, middle=middle, firsts=&self.firsts[0], start=self.zeros(W),
            forth=self.zeros(K * W), back=self.zeros(K * W), emissions=self.zeros(N * W),
            alpha=self.zeros(N * W), scale=self.zeros(N), pairs=self.zeros(W * W))
        self.scale = np.asarray(<double[:N]>self.chain.scale)

    cdef double* zeros(self, Py_ssize_t n) except NULL:
        cdef double[::1] array = scratch(n, np.float64)
        self.arrays.append(array)
        fill(&array[0], n, 0)
        return &array[0]

    def forward(
        self,
        const double[::1] start not None,
        const double[:, ::1] transitions not None,
        const double[:, ::1] log_emissions not None,
    ):
        """Return log P(day | earlier days). After an impossible day, go on as if it were a gap."""
        cdef Recursion chain = self.chain
        cdef Py_ssize_t K = chain.K, W = chain.W, j, k
        expect_chain(start, transitions, log_emissions, self.firsts)
        expect(start.shape[0] == K, "the number of states has changed")
        result = np.empty(chain.N)
        cdef double[::1] scores = result
        with nogil:
            for j in range(K):
                chain.start[j] = start[j]
                for k in range(K):
                    chain.forth[j * W + k] = chain.back[k * W + j] = transitions[j, k]
            simd.forward(chain, &log_emissions[0, 0], &scores[0])
        result -= np.log(self.scale)
        return result

    def filtered(self):
        """After `forward` alone, return P(state | days so far) as [day, state]."""
        cdef Recursion chain = self.chain
        alpha = np.asarray(<double[:chain.N, :chain.W]>chain.alpha)
        return alpha[:, :chain.K] * self.scale[:, None]

    def backward(self, double[:, ::1] posteriors not None):
        """Once after `forward`: set posteriors[K, N]; return expected moves, starts in row K."""
        cdef Recursion chain = self.chain
        cdef Py_ssize_t K = chain.K, W = chain.W, t, j, k
        expect_shape("posteriors", posteriors.shape, (K, chain.N))
        result = np.zeros((K + 1, K))
        cdef double[:, ::1] moves = result
        with nogil:
            fill(chain.pairs, W * W, 0)
            simd.backward(chain, &posteriors[0, 0])
            for j in range(K):
                for k in range(K):
                    moves[j, k] = chain.pairs[j * W + k] * chain.forth[j * W + k]
            for t in range(chain.N):
                if chain.firsts[t]:
                    for k in range(K):
                        moves[K, k] += posteriors[k, t]
        return result


cdef int expect_chain(
    const double[::1] start, const double[:, ::1] transitions, const double[:, ::1] log_emissions,
    const uint8_t[::1] firsts,
) except -1:
    cdef Py_ssize_t K = start.shape[0]
    expect(K > 0 and firsts.shape[0] > 0 and firsts[0], "there are no states, or no first day")
    expect_shape("transitions", transitions.shape, (K, K))
    return expect_shape("log_emissions", log_emissions.shape, (K, firsts.shape[0]))
