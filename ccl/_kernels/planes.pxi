# Packing one code of each station into bits.

def pack_plane(const int8_t[:, ::1] codes not None, int8_t code):
    """Return [strip, day]: a word whose bits say which of 32 stations have this code."""
    cdef Py_ssize_t N = codes.shape[0], M = codes.shape[1], t, strip
    result = np.empty((round_up(M, STRIP) // STRIP, N), np.uint32)
    cdef uint32_t[:, ::1] words = result
    cdef int8_t last_strip[STRIP]
    memset(last_strip, ~code, STRIP)
    with nogil:
        for t in range(N):
            for strip in range(M // STRIP):
                words[strip, t] = matching_bits(&codes[t, strip * STRIP], code)
            if M % STRIP:
                memcpy(last_strip, &codes[t, M - M % STRIP], M % STRIP)
                words[M // STRIP, t] = matching_bits(last_strip, code)
    return result


cdef inline uint32_t matching_bits(const int8_t* codes, int8_t code) noexcept nogil:
    cdef uint8_t matches[STRIP]
    cdef uint64_t eight
    cdef uint32_t word = 0
    cdef int i
    for i in range(STRIP):
        matches[i] = codes[i] == code
    for i in range(STRIP // 8):
        memcpy(&eight, matches + 8 * i, 8)
        # The product gathers the low bits of eight bytes in its top byte.
        word |= <uint32_t>(eight * 0x0102040810204080ULL >> 56) << 8 * i
    return word
