/* Table lookups by day, in a bundle of BUNDLE tables of CELLS cells each. A cell is `width`
 * doubles: 1, or an OCTET of states. Indices are bytes laid out [page][BUNDLE][PAGE], so that
 * one day's lie at fixed offsets. */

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

static inline void gather_one(const uint8_t *at, const double *cells, double *total) {
    double sum = *total;
    for (int g = 0; g < BUNDLE; g++) sum += (cells + g * CELLS)[at[g * PAGE]];
    *total = sum;
}

static inline void gather_octet(const uint8_t *at, const double *cells, double *totals) {
    reals sum[PARTS];
    for (int p = 0; p < PARTS; p++) sum[p] = LOAD_REALS(totals + p * REALS);
    for (int g = 0; g < BUNDLE; g++) {
        const double *cell = cells + (size_t)at[g * PAGE] * OCTET;
        PIN(cell);
        for (int p = 0; p < PARTS; p++)
            sum[p] = PLUS(sum[p], LOAD_REALS(cell + g * CELLS * OCTET + p * REALS));
    }
    for (int p = 0; p < PARTS; p++) STORE_REALS(totals + p * REALS, sum[p]);
}

/* Add to each day's totals the cells that its indices name. */
static void gather(const uint8_t *index, const double *cells, ptrdiff_t n_days, ptrdiff_t width,
                   double *totals) {
    for (; n_days > 0; n_days -= PAGE, index += BUNDLE * PAGE) {
        const uint8_t *end = index + (n_days < PAGE ? n_days : PAGE);
        if (width == 1)
            for (const uint8_t *at = index; at < end; at++) gather_one(at, cells, totals++);
        else
            for (const uint8_t *at = index; at < end; at++, totals += OCTET)
                gather_octet(at, cells, totals);
    }
}

static inline void scatter_octet(const uint8_t *at, const double *weights, double *cells) {
    reals weight[PARTS];
    for (int p = 0; p < PARTS; p++) weight[p] = LOAD_REALS(weights + p * REALS);
    for (int g = 0; g < BUNDLE; g++) {
        double *cell = cells + (size_t)at[g * PAGE] * OCTET;
        PIN(cell);
        cell += g * CELLS * OCTET;
        for (int p = 0; p < PARTS; p++)
            STORE_REALS(cell + p * REALS, PLUS(weight[p], LOAD_REALS(cell + p * REALS)));
    }
}

/* Add some days' weights to the cells that their indices name; `places` locates those indices. */
static void scatter(const uint8_t *index, const int64_t *places, const double *weights,
                    ptrdiff_t n_days, ptrdiff_t width, double *cells) {
    if (width == 1)
        for (ptrdiff_t i = 0; i < n_days; i++) {
            const uint8_t *at = index + places[i];
            const double weight = weights[i];
            for (int g = 0; g < BUNDLE; g++) (cells + g * CELLS)[at[g * PAGE]] += weight;
        }
    else
        for (ptrdiff_t i = 0; i < n_days; i++)
            scatter_octet(index + places[i], weights + i * OCTET, cells);
}
