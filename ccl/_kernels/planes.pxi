# Packing one code of each station into bits.

def pack_plane(const int8_t[:, ::1] codes not None, int8_t code):
    """Return [strip, day]: a word whose bits say which of 32 stations have this code."""
    cdef Py_ssize_t N = codes.shape[0], M = codes.shape[1]
    expect(N > 0 and M > 0, "codes is empty")
    result = np.empty((round_up(M, STRIP) // STRIP, N), np.uint32)
    cdef uint32_t[:, ::1] words = result
    with nogil:
        simd.pack_bits(&codes[0, 0], N, M, code, &words[0, 0])
    return result
