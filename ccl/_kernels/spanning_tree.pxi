# Dense Prim over M + 1 nodes. The extra node stands for no parent, or for the whole context.

cdef void maximum_spanning_forest(
    const int32_t* gains,  # in: [M, stride], symmetric
    Py_ssize_t stride,
    Py_ssize_t M,
    int32_t* keys,  # in: each station's gain from the extra node; used up
    int32_t* parent,  # in: the parent that gives that gain; out: the parent in the forest
) noexcept nogil:
    cdef Py_ssize_t v, node = 0, _step
    for v in range(M):
        if keys[v] > keys[node]:
            node = v
    for _step in range(M - 1):
        keys[node] = INT32_MIN
        node = simd.relax(gains + node * stride, <int32_t>node, M, keys, parent)
