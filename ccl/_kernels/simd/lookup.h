/* Table lookups by day. Indices are laid out [page][BUNDLE][PAGE], so that a day's BUNDLE
 * indices lie at fixed offsets. A cell of a table is `width` doubles: 1, or a multiple of 4. */

/* Read each day's values in some columns as the digits of one number, and add `base`. */
static void number_days(const uint8_t *const *columns, const uint16_t *radices, ptrdiff_t n_digits,
                        uint16_t base, ptrdiff_t n_pages, uint16_t *RESTRICT index) {
    for (ptrdiff_t page = 0; page < n_pages; page++) {
        uint16_t number[PAGE] = {0};
        for (ptrdiff_t d = 0; d < n_digits; d++) {
            const uint8_t *digit = columns[d] + page * PAGE;
            for (int t = 0; t < PAGE; t++)
                number[t] = (uint16_t)(number[t] * radices[d] + digit[t]);
        }
        for (int t = 0; t < PAGE; t++) index[page * BUNDLE * PAGE + t] = (uint16_t)(number[t] + base);
    }
}

static inline const uint16_t *indices_of(const uint16_t *index, size_t day) {
    return index + day / PAGE * BUNDLE * PAGE + day % PAGE;
}

static inline void gather_lanes(const uint16_t *at, const double *RESTRICT cells, ptrdiff_t width,
                                int n_lanes, double *RESTRICT totals) {
    double sum[4];
    for (int k = 0; k < n_lanes; k++) sum[k] = totals[k];
    for (int g = 0; g < BUNDLE; g++)
        for (int k = 0; k < n_lanes; k++) sum[k] += cells[at[g * PAGE] * width + k];
    for (int k = 0; k < n_lanes; k++) totals[k] = sum[k];
}

/* Add to each day's totals the cells that its indices name. */
static void gather(const uint16_t *index, const double *cells, ptrdiff_t n_days, ptrdiff_t width,
                   double *totals) {
    if (width == 1)
        for (ptrdiff_t t = 0; t < n_days; t++)
            gather_lanes(indices_of(index, (size_t)t), cells, 1, 1, totals + t);
    else
        for (ptrdiff_t t = 0; t < n_days; t++)
            for (ptrdiff_t k = 0; k < width; k += 4)
                gather_lanes(indices_of(index, (size_t)t), cells + k, width, 4,
                             totals + t * width + k);
}

static inline void scatter_lanes(const uint16_t *at, const double *RESTRICT weights,
                                 ptrdiff_t width, int n_lanes, double *RESTRICT cells) {
    for (int g = 0; g < BUNDLE; g++) {
        double *cell = cells + at[g * PAGE] * width;
        for (int k = 0; k < n_lanes; k++) cell[k] += weights[k];
    }
}

/* Add each listed day's weights to the cells that its indices name. */
static void scatter(const uint16_t *index, const double *weights, const int32_t *days,
                    ptrdiff_t n_days, ptrdiff_t width, double *cells) {
    if (width == 1)
        for (ptrdiff_t i = 0; i < n_days; i++)
            scatter_lanes(indices_of(index, (size_t)days[i]), weights + days[i], 1, 1, cells);
    else
        for (ptrdiff_t i = 0; i < n_days; i++)
            for (ptrdiff_t k = 0; k < width; k += 4)
                scatter_lanes(indices_of(index, (size_t)days[i]), weights + days[i] * width + k,
                              width, 4, cells + k);
}
