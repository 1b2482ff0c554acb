/* Table lookups by day, in a bundle of up to BUNDLE tables of CELLS cells. A cell is `width`
 * doubles: 1, or an OCTET of states. Indices are bytes laid out [page][BUNDLE][PAGE], so that
 * one day's lie at fixed offsets. */

/* Transpose a page of days by n >= 16 stations, in squares of 16 x 16. Zipping the first half of
 * a square with the second rotates the bits of each byte's place; doing so four times swaps
 * row and column. */
static void transpose_page(const int8_t *rows, ptrdiff_t n, uint8_t *columns, ptrdiff_t stride) {
    for (ptrdiff_t across = 0; across < n; across += 16) {
        const ptrdiff_t v = across + 16 < n ? across : n - 16; /* the last square may overlap */
        for (ptrdiff_t t = 0; t < PAGE; t += 16) {
            uint8_t a[256], b[256];
            for (int i = 0; i < 16; i++) memcpy(a + 16 * i, rows + (t + i) * n + v, 16);
            for (int twice = 0; twice < 2; twice++) {
                for (int i = 0; i < 128; i++) b[2 * i] = a[i], b[2 * i + 1] = a[128 + i];
                for (int i = 0; i < 128; i++) a[2 * i] = b[i], a[2 * i + 1] = b[128 + i];
            }
            for (int i = 0; i < 16; i++) memcpy(columns + (v + i) * stride + t, a + 16 * i, 16);
        }
    }
}

/* Read each day's values in some columns as the digits of one number, below CELLS. */
static void number_days(const uint8_t *const *columns, const uint8_t *radices, ptrdiff_t n_digits,
                        ptrdiff_t n_pages, uint8_t *index) {
    enum { BYTES = 4 * LANES, PER_PAGE = PAGE / BYTES };
    for (ptrdiff_t page = 0; page < n_pages; page++, index += BUNDLE * PAGE) {
        lanes number[PER_PAGE];
        for (int v = 0; v < PER_PAGE; v++) number[v] = SPREAD(0);
        for (ptrdiff_t d = 0; d < n_digits; d++)
            for (int v = 0; v < PER_PAGE; v++)
                number[v] = ADD(SCALE_BYTES(number[v], radices[d]),
                                LOAD(columns[d] + page * PAGE + v * BYTES));
        for (int v = 0; v < PER_PAGE; v++) STORE(index + v * BYTES, number[v]);
    }
}

static inline void gather_one(const uint8_t *at, int n_tables, const double *cells, double *total) {
    double sum = *total;
    for (int g = 0; g < n_tables; g++) sum += (cells + g * TABLE)[at[g * PAGE]];
    *total = sum;
}

static inline void gather_octet(const uint8_t *at, int n_tables, const double *cells,
                                double *totals) {
    reals sum[PARTS];
    for (int p = 0; p < PARTS; p++) sum[p] = LOAD_REALS(totals + p * REALS);
    for (int g = 0; g < n_tables; g++) {
        const double *cell = cells + (size_t)at[g * PAGE] * OCTET;
        PIN(cell);
        for (int p = 0; p < PARTS; p++)
            sum[p] = PLUS(sum[p], LOAD_REALS(cell + g * TABLE * OCTET + p * REALS));
    }
    for (int p = 0; p < PARTS; p++) STORE_REALS(totals + p * REALS, sum[p]);
}

static inline const uint8_t *indices_of(const uint8_t *index, size_t day) {
    return index + day / PAGE * (BUNDLE - 1) * PAGE + day;
}

static inline void scatter_one(const uint8_t *at, int n_tables, double weight, double *cells) {
    for (int g = 0; g < n_tables; g++) (cells + g * TABLE)[at[g * PAGE]] += weight;
}

static inline void scatter_octet(const uint8_t *at, int n_tables, const double *weights,
                                 double *cells) {
    reals weight[PARTS];
    for (int p = 0; p < PARTS; p++) weight[p] = LOAD_REALS(weights + p * REALS);
    for (int g = 0; g < n_tables; g++) {
        double *cell = cells + (size_t)at[g * PAGE] * OCTET;
        PIN(cell);
        cell += g * TABLE * OCTET;
        for (int p = 0; p < PARTS; p++)
            STORE_REALS(cell + p * REALS, PLUS(weight[p], LOAD_REALS(cell + p * REALS)));
    }
}

/* Add to each day's totals the cells that its indices name. */
static void gather(const uint8_t *index, ptrdiff_t n_tables, const double *cells, ptrdiff_t n_days,
                   ptrdiff_t width, double *totals) {
    for (; n_days > 0; n_days -= PAGE, index += BUNDLE * PAGE) {
        const uint8_t *at = index, *end = index + (n_days < PAGE ? n_days : PAGE);
        if (width == 1)
            UNROLLED(n_tables, for (; at < end; at++, totals++) gather_one(at, n, cells, totals))
        else
            UNROLLED(n_tables,
                     for (; at < end; at++, totals += OCTET) gather_octet(at, n, cells, totals))
    }
}

/* Add the weights of the listed days, or with NULL of all, to the cells that their indices name. */
static void scatter(const uint8_t *index, ptrdiff_t n_tables, const uint32_t *days,
                    ptrdiff_t n_days, const double *weights, ptrdiff_t width, double *cells) {
    if (!days) {
        for (; n_days > 0; n_days -= PAGE, index += BUNDLE * PAGE) {
            const uint8_t *at = index, *end = index + (n_days < PAGE ? n_days : PAGE);
            UNROLLED(n_tables, for (; at < end; at++) scatter_one(at, n, *weights++, cells))
        }
        return;
    }
    const uint32_t *t = days, *end = days + n_days;
    if (width == 1)
        UNROLLED(n_tables, for (; t < end; t++)
                               scatter_one(indices_of(index, *t), n, weights[*t], cells))
    else
        UNROLLED(n_tables, for (; t < end; t++)
                               scatter_octet(indices_of(index, *t), n, weights + *t * width, cells))
}
