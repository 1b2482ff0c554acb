/* Sum-product along one link of a forest, for all the days of a batch at once. A set of days is a
 * row of bits, and each four of them pick the mask of a vector. Day t goes to lane t % QUAD of a
 * running sum, whatever the width of the tier's vectors. */

enum { QUAD = 4, QUAD_PARTS = QUAD / REALS, ROW = BATCH / 8, MOST_ROWS = MOST_BATCHED + 1 };

#define MASK_OF(n) {-(n & 1), -(n >> 1 & 1), -(n >> 2 & 1), -(n >> 3 & 1)}
static const int64_t ALIGNED QUAD_MASKS[16][QUAD] = {
    MASK_OF(0), MASK_OF(1), MASK_OF(2),  MASK_OF(3),  MASK_OF(4),  MASK_OF(5),  MASK_OF(6),
    MASK_OF(7), MASK_OF(8), MASK_OF(9),  MASK_OF(10), MASK_OF(11), MASK_OF(12), MASK_OF(13),
    MASK_OF(14), MASK_OF(15)};

/* The values on those of eight days whose bit is set, and zero on the others. */
static INLINE reals on_days(reals values, size_t byte, int day) {
    return KEEP(values, QUAD_MASKS[day < QUAD ? byte & 15 : byte >> QUAD] + day % QUAD);
}

/* The sizes of a link, as constants where they are the usual ones. */
typedef struct {
    int B, R, S, known, has_below;
} Shape;

/* What a vector of days needs from a link. */
typedef struct {
    reals belief[MOST_BATCHED];          /* P(the readings at and below the child | its value) */
    reals row[MOST_ROWS][MOST_BATCHED];  /* the table, in each day's slice */
    reals message[MOST_ROWS];            /* the belief, given the parent's value */
} Passing;

typedef reals Entries[MOST_ROWS][MOST_ROWS][MOST_BATCHED];

static INLINE void spread_table(const Link *link, Shape z, Entries entries) {
    for (int s = 0; s < z.S; s++)
        for (int a = 0; a < z.R; a++)
            for (int b = 0; b < z.B; b++)
                entries[s][a][b] = SPREAD_REAL(link->table[(s * (z.B + 1) + a) * z.B + b]);
}

static INLINE void pass(const Link *link, Shape z, Entries entries, ptrdiff_t i, int day,
                        Passing *p) {
    const ptrdiff_t t = 8 * i + day;
    p->message[0] = SPREAD_REAL(0); /* Compilers cannot see that there is always a row. */
    for (int b = 0; b < z.B; b++) {
        const reals below = z.has_below ? LOAD_REALS(link->below + b * link->n + t) : SPREAD_REAL(1);
        p->belief[b] = on_days(below, link->evidence_mask[b * link->mask_stride + i], day);
    }
    for (int a = 0; a < z.R; a++)
        for (int b = 0; b < z.B; b++) {
            reals entry = entries[0][a][b];
            for (int s = 0; s < z.S && z.S > 1; s++) {
                const reals part = on_days(entries[s][a][b], link->slices[s * ROW + i], day);
                entry = s ? PLUS(entry, part) : part;
            }
            const uint8_t mask = link->evidence_mask[b * link->mask_stride + i];
            const reals term = z.has_below ? TIMES(entry, p->belief[b]) : on_days(entry, mask, day);
            p->row[a][b] = entry;
            p->message[a] = b ? PLUS(p->message[a], term) : term;
        }
}

/* The message for the value that a known parent has on each day. */
static INLINE reals chosen_message(const Link *link, Shape z, const Passing *p, ptrdiff_t i,
                                   int day) {
    reals total = on_days(p->message[0], link->rows[i], day);
    for (int a = 1; a < z.R; a++)
        total = PLUS(total, on_days(p->message[a], link->rows[a * ROW + i], day));
    return total;
}

static INLINE void ascend_as(Link link, Shape z) {
    Entries entries;
    spread_table(&link, z, entries);
    for (ptrdiff_t i = 0; i < link.n / 8; i++) {
        reals out[8 / REALS][MOST_BATCHED];
        for (int day = 0; day < 8; day += REALS) {
            Passing p;
            pass(&link, z, entries, i, day, &p);
            for (int a = 0; a < (z.known ? 1 : z.B); a++)
                out[day / REALS][a] =
                    TIMES(z.known ? chosen_message(&link, z, &p, i, day) : p.message[a],
                          LOAD_REALS(link.so_far + a * link.n + 8 * i + day));
        }
        /* Stores come last, or the bytes that they might alias would be read again. */
        for (int day = 0; day < 8; day += REALS)
            for (int a = 0; a < (z.known ? 1 : z.B); a++)
                STORE_REALS(link.above + a * link.n + 8 * i + day, out[day / REALS][a]);
    }
}

static inline double sum_of_quad(const reals parts[QUAD_PARTS]) {
    double lane[QUAD];
    for (int part = 0; part < QUAD_PARTS; part++) STORE_REALS(lane + part * REALS, parts[part]);
    return (lane[0] + lane[2]) + (lane[1] + lane[3]);
}

static INLINE void descend_as(Link link, Shape z, double *gradient) {
    const reals tiny = SPREAD_REAL(1e-200);
    Entries entries;
    reals sums[MOST_ROWS][MOST_ROWS][MOST_BATCHED][QUAD_PARTS];
    spread_table(&link, z, entries);
    for (int s = 0; s < z.S; s++)
        for (int a = 0; a < z.R; a++)
            for (int b = 0; b < z.B; b++)
                for (int part = 0; part < QUAD_PARTS; part++) sums[s][a][b][part] = SPREAD_REAL(0);
    for (ptrdiff_t i = 0; i < link.n / 8; i++)
        for (int day = 0; day < 8; day += REALS) {
            const ptrdiff_t t = 8 * i + day;
            reals outside[MOST_BATCHED] = {tiny}, whole = tiny;
            Passing p;
            pass(&link, z, entries, i, day, &p);
            if (z.known)
                whole = OVER(LOAD_REALS(link.above + t),
                             LARGER(chosen_message(&link, z, &p, i, day), tiny));
            for (int a = 0; a < z.R; a++) {
                /* P(parent = a, child = b) is share * table[a][b] * belief[b]. */
                const reals share =
                    z.known ? on_days(whole, link.rows[a * ROW + i], day)
                            : OVER(LOAD_REALS(link.above + a * link.n + t), LARGER(p.message[a], tiny));
                for (int b = 0; b < z.B; b++) {
                    const reals term = TIMES(share, p.belief[b]), reach = TIMES(share, p.row[a][b]);
                    outside[b] = a ? PLUS(outside[b], reach) : reach;
                    for (int s = 0; s < z.S; s++) {
                        reals *sum = &sums[s][a][b][day % QUAD / REALS];
                        *sum = PLUS(*sum, z.S > 1 ? on_days(term, link.slices[s * ROW + i], day) : term);
                    }
                }
            }
            for (int b = 0; b < z.B && z.has_below; b++)
                STORE_REALS(link.below + b * link.n + t, TIMES(outside[b], p.belief[b]));
        }
    for (int s = 0; s < z.S; s++)
        for (int a = 0; a < z.R; a++)
            for (int b = 0; b < z.B; b++)
                gradient[(s * (z.B + 1) + a) * z.B + b] += sum_of_quad(sums[s][a][b]);
}

/* Run a statement with z the shape of a link: a constant for two categories. */
#define SHAPED(S, R, known, statement)                                     \
    if (link->below) { const Shape z = {2, R, S, known, 1}; statement; }   \
    else { const Shape z = {2, R, S, known, 0}; statement; }
#define SLICED(S, statement)                                               \
    if (!link->rows) { SHAPED(S, 2, 0, statement) }                        \
    else if (link->R == 2) { SHAPED(S, 2, 1, statement) }                  \
    else { SHAPED(S, 3, 1, statement) }
#define WITH_SHAPE(statement)                                              \
    if (link->B > 2) {                                                     \
        const Shape z = {link->B, link->R, link->S, !!link->rows, !!link->below}; \
        statement;                                                         \
    } else if (link->S == 1) { SLICED(1, statement) }                      \
    else { SLICED(3, statement) }

/* Set `above` to `so_far` times the child's message. */
static void ascend_link(const Link *link) { WITH_SHAPE(ascend_as(*link, z)) }

/* Given the parent's weighted posterior in `above`, turn `below` into the child's. Add the
 * derivatives of the weighted log-likelihood in the table's entries to `gradient`. */
static void descend_link(const Link *link, double *gradient) {
    WITH_SHAPE(descend_as(*link, z, gradient))
}

/* Set totals[a][b] to the weight of the days that are in both rows[a] and values[b]. */
static INLINE void tally_as(const uint8_t *rows, int R, const uint8_t *values, int B,
                            const double *weights, ptrdiff_t n, double *totals) {
    reals sums[MOST_ROWS][MOST_BATCHED][QUAD_PARTS];
    for (int a = 0; a < R; a++)
        for (int b = 0; b < B; b++)
            for (int part = 0; part < QUAD_PARTS; part++) sums[a][b][part] = SPREAD_REAL(0);
    for (ptrdiff_t i = 0; i < n / 8; i++)
        for (int day = 0; day < 8; day += REALS)
            for (int a = 0; a < R; a++) {
                const reals row = on_days(LOAD_REALS(weights + 8 * i + day), rows[a * ROW + i], day);
                for (int b = 0; b < B; b++) {
                    reals *sum = &sums[a][b][day % QUAD / REALS];
                    *sum = PLUS(*sum, on_days(row, values[b * ROW + i], day));
                }
            }
    for (int a = 0; a < R; a++)
        for (int b = 0; b < B; b++) totals[a * B + b] = sum_of_quad(sums[a][b]);
}

static void tally(const uint8_t *rows, int R, const uint8_t *values, int B, const double *weights,
                  ptrdiff_t n, double *totals) {
    if (B > 2) tally_as(rows, R, values, B, weights, n, totals);
    else if (R == 2) tally_as(rows, 2, values, 2, weights, n, totals);
    else tally_as(rows, 3, values, 2, weights, n, totals);
}

/* Move the binary exponents of n values into `exponents`, leaving them in [1, 2) or zero. */
static void extract_exponents(double *RESTRICT values, ptrdiff_t n, int64_t *RESTRICT exponents) {
    for (ptrdiff_t t = 0; t < n; t++) {
        uint64_t bits;
        memcpy(&bits, values + t, sizeof bits);
        const uint64_t exponent = bits >> 52, is_normal = -(uint64_t)(exponent != 0);
        exponents[t] += (int64_t)((exponent - 1023) & is_normal);
        bits = ((bits & 0xFFFFFFFFFFFFFull) | 0x3FF0000000000000ull) & is_normal;
        memcpy(values + t, &bits, sizeof bits);
    }
}

/* Transpose 32 listed days of OCTET strips side by side. lines[day][OCTET] holds a word of
 * stations for each strip; out[station][OCTET] gets a word of days. */
static void transpose_days(const uint32_t *lines, const uint32_t *days, uint32_t *out) {
    for (int p = 0; p < OCTET; p += LANES) {
        lanes words[STRIP];
        for (int d = 0; d < STRIP; d++) words[d] = LOAD(lines + (size_t)days[d] * OCTET + p);
#define SWAP_QUARTERS(half, low_bits)                                                         \
    for (int top = 0; top < STRIP; top += 2 * half)                                           \
        for (int i = top; i < top + half; i++) {                                              \
            const lanes change =                                                              \
                AND(XOR(SHIFT_DOWN(words[i], half), words[i + half]), SPREAD(low_bits));      \
            words[i] = XOR(words[i], SHIFT_UP(change, half));                                 \
            words[i + half] = XOR(words[i + half], change);                                   \
        }
        SWAP_QUARTERS(16, 0x0000FFFF)
        SWAP_QUARTERS(8, 0x00FF00FF)
        SWAP_QUARTERS(4, 0x0F0F0F0F)
        SWAP_QUARTERS(2, 0x33333333)
        SWAP_QUARTERS(1, 0x55555555)
#undef SWAP_QUARTERS
        for (int i = 0; i < STRIP; i++) STORE(out + i * OCTET + p, words[i]);
    }
}
