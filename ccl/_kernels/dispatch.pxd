from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint32_t

cdef extern from "simd.h" nogil:
    enum:
        STRIP
        FULL_BATCH
        BUNDLE
        CELLS
        TABLE
        PAGE
        RUNS
        SUMS
        BATCH
        MOST_BATCHED
        QUARTET
        OCTET

    ctypedef struct RowStrip:
        const uint32_t* bits
        uint32_t* counts
        ptrdiff_t n_rows

    ctypedef struct Recursion:
        ptrdiff_t K, W, N, longest
        const ptrdiff_t* cuts
        const uint8_t* firsts
        double* start
        double* matrix
        double* transposed
        double* emissions
        double* alpha
        double* scale
        double* pairs

    ctypedef struct Link:
        int B, R, S
        ptrdiff_t n, mask_stride
        const double* table
        const uint8_t* evidence_mask
        const uint8_t* rows
        const uint8_t* slices
        double* below
        const double* so_far
        double* above

    const double FAST_DECAY, SLOW_DECAY, PRIOR_DAYS, MEMORY_SCALE

    ctypedef struct Network:
        ptrdiff_t M, W, K, n_today
        bint memory
        const int32_t* by_level
        const int32_t* levels
        const int32_t* source
        const float* weights
        const float* intercepts
        const float* mean

    ctypedef struct Tier:
        const char* name
        void pack_bits(
            const int8_t* codes, ptrdiff_t N, ptrdiff_t M, int8_t code, uint32_t* words
        ) noexcept nogil
        void transpose_bits(const uint32_t* words, ptrdiff_t n, uint32_t* bits) noexcept nogil
        void count_full(
            const RowStrip* rows, const uint32_t* column_bits, ptrdiff_t n_blocks, uint32_t unit
        ) noexcept nogil
        void count_soft(
            const RowStrip* strips, ptrdiff_t n_strips, const uint32_t* column_words,
            const uint32_t* weights, ptrdiff_t first, ptrdiff_t last) noexcept nogil
        void count_listed(
            const int32_t* days, ptrdiff_t n_days, const uint32_t* column_words,
            const uint32_t* weights, uint32_t* counts) noexcept nogil
        void count_pairs(
            const uint32_t* row, const uint32_t** others, ptrdiff_t n_others, ptrdiff_t n_words,
            uint32_t unit, uint32_t* counts) noexcept nogil
        void add_xlogx(
            const uint32_t* counts, ptrdiff_t n, float scale, float prior, float sign,
            float* total) noexcept nogil
        void exp_or_zero(double* values, ptrdiff_t n, double cut) noexcept nogil
        ptrdiff_t relax(
            const int32_t* gains, int32_t node, ptrdiff_t n, int32_t* keys, int32_t* parent
        ) noexcept nogil
        void add_xlogx_each(
            const uint32_t* counts, ptrdiff_t n, const float* scale, const float* prior,
            float share, float sign, float* total) noexcept nogil
        void bin_days(
            const uint32_t* days, ptrdiff_t n_days, const uint8_t* codes, ptrdiff_t stride,
            ptrdiff_t n_tables, const uint32_t* weights, uint32_t* bins) noexcept nogil
        void fold_bins(
            uint32_t* bins, int radix, ptrdiff_t n_digits, uint32_t* counts, ptrdiff_t stride
        ) noexcept nogil
        void sum_listed(
            const uint32_t* days, ptrdiff_t n_days, const uint32_t* weights, bint lagged,
            uint32_t* totals) noexcept nogil
        void interleave(
            const int32_t* rows, ptrdiff_t K, ptrdiff_t N, uint32_t* octets) noexcept nogil
        bint are_weights(const double* weights, ptrdiff_t n) noexcept nogil
        ptrdiff_t count_above(const double* weights, ptrdiff_t n, double bar) noexcept nogil
        void ascend_link(const Link* link) noexcept nogil
        void descend_link(const Link* link, double* gradient) noexcept nogil
        void transpose_days(
            const uint32_t* lines, const uint32_t* days, uint32_t* out) noexcept nogil
        void tally(
            const uint8_t* rows, int R, const uint8_t* values, int B, const double* weights,
            ptrdiff_t n, double* totals) noexcept nogil
        void extract_exponents(double* values, ptrdiff_t n, int64_t* exponents) noexcept nogil
        void to_lanes(const int8_t** days, ptrdiff_t M, float* readings) noexcept nogil
        void from_lanes(const float* readings, ptrdiff_t M, int8_t** days) noexcept nogil
        void draw_day(
            const Network* net, float* values, float* readings, const int32_t* states,
            const uint32_t* noise, ptrdiff_t n_lanes, const float* modulation) noexcept nogil
        void observe_day(
            const Network* net, float* values, const float* readings, float* linear, bint all
        ) noexcept nogil
        void end_day(const Network* net, float* values, const float* readings) noexcept nogil
        void weigh_rows(
            const float** rows, ptrdiff_t first, const float* weights, ptrdiff_t n, float* linear
        ) noexcept nogil
        void add_products(
            const float** rows, ptrdiff_t first, ptrdiff_t n, const float* factor, float* sums
        ) noexcept nogil
        void add_curvature(
            const float* rows, ptrdiff_t width, ptrdiff_t W, const float* variances, ptrdiff_t K,
            float* sums) noexcept nogil
        void differentiate(
            const float* linear, const int8_t* codes, const float* weights, ptrdiff_t stride,
            const float* odds, ptrdiff_t K, float* residuals, float* variances) noexcept nogil
        void multiply_inverse_probabilities(
            const float* linear, const int8_t* codes, const float* odds, ptrdiff_t K,
            double* products) noexcept nogil
        void transpose_page(
            const int8_t* rows, ptrdiff_t n, uint8_t* columns, ptrdiff_t stride) noexcept nogil
        void number_days(
            const uint8_t** columns, const uint8_t* radices, ptrdiff_t n_digits, ptrdiff_t n_pages,
            uint8_t* index) noexcept nogil
        void gather(
            const uint8_t* index, ptrdiff_t n_tables, const double* cells, ptrdiff_t n_days,
            ptrdiff_t width, double* totals) noexcept nogil
        void scatter(
            const uint8_t* index, ptrdiff_t n_tables, const uint32_t* days, ptrdiff_t n_days,
            const double* weights, ptrdiff_t width, double* cells) noexcept nogil
        void mix_pages(
            const double* pages, ptrdiff_t stride, const double* factors, ptrdiff_t n, double* out
        ) noexcept nogil
        void add_dots(
            const double* pages, ptrdiff_t stride, ptrdiff_t n, const double* factor,
            double* totals) noexcept nogil
        void add_logs(double* values, const double* shifts) noexcept nogil
        void forward(Recursion chain, const double* log_emissions, double* peaks) noexcept nogil
        void backward(Recursion chain, double* posteriors) noexcept nogil
        void centre_rows(
            const float* rows, const float* means, ptrdiff_t n_given, ptrdiff_t n,
            const float* weights, float* out) noexcept nogil
        void add_gram(const float* rows, ptrdiff_t n, float* sums) noexcept nogil
        void squared_lengths(
            const float* rows, ptrdiff_t n, const float* lower, float* out) noexcept nogil
        void mix_strips(
            const float* rows, ptrdiff_t n, const float* weights, ptrdiff_t stride, float* out
        ) noexcept nogil
        double total_and_largest(const double* weights, ptrdiff_t n, double* largest) noexcept nogil
        void round_weights(
            const double* weights, ptrdiff_t n, double scale, double unit, double slack,
            int32_t* rounded) noexcept nogil
        double weighted_gain(
            const double* weights, const double* fresh, const double* old, ptrdiff_t n
        ) noexcept nogil

    const Tier* ccl_baseline_tier()
    const Tier* ccl_avx2_tier()


# The tier in use. Other modules read it through its address, so they all follow `use_tier`.
cdef const Tier* simd
