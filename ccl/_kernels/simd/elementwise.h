/* Branch-free loops that the compiler vectorises. */

/* p log p, where 0 log 0 is 0. */
static INLINE float xlogx(float p) {
    const uint32_t one = 0x3F800000, root_half = 0x3F3504F3;
    /* p = 2^e m with m in [sqrt(1/2), sqrt(2)); log m = 2 atanh((m - 1) / (m + 1)). */
    uint32_t bits;
    float m;
    memcpy(&bits, &p, sizeof p);
    bits += one - root_half;
    const float e = (float)((int32_t)(bits >> 23) - 127);
    bits = (bits & 0x007FFFFF) + root_half;
    memcpy(&m, &bits, sizeof m);
    const float s = (m - 1) / (m + 1), z = s * s;
    const float series = 2 + z * (2.f / 3 + z * (2.f / 5 + z * (2.f / 7 + z * (2.f / 9))));
    return p * (e * 0.69314718f + s * series);
}

/* total += sign * p log p, where p = scale * count + prior. */
static void add_xlogx(const uint32_t *RESTRICT counts, ptrdiff_t n, float scale, float prior,
                      float sign, float *RESTRICT total) {
    for (ptrdiff_t i = 0; i < n; i++)
        total[i] += sign * xlogx((float)(int32_t)counts[i] * scale + prior);
}

/* The same where each count has its own scale and prior, of which it takes a share. */
static void add_xlogx_each(const uint32_t *RESTRICT counts, ptrdiff_t n,
                           const float *RESTRICT scale, const float *RESTRICT prior, float share,
                           float sign, float *RESTRICT total) {
    for (ptrdiff_t i = 0; i < n; i++)
        total[i] += sign * xlogx((float)(int32_t)counts[i] * scale[i] + prior[i] * share);
}

/* In place, exp(x), or 0 where x is below `cut` or NaN. Needs -708 <= cut and x <= 708. */
static void exp_or_zero(double *values, ptrdiff_t n, double cut) {
    const double rounder = 0x1.8p52; /* adding it leaves the nearest integer in the low bits */
    const double ln2_head = 0x1.62e42fp-1, ln2_tail = 0x1.df473de6af279p-26;
    for (ptrdiff_t i = 0; i < n; i++) {
        /* exp(x) = 2^k exp(r) with |r| <= ln(2) / 2, where Pade's [6/6] fraction errs by 1e-18. */
        const double x = values[i] > cut ? values[i] : cut;
        const double shifted = x * 1.4426950408889634 + rounder, k = shifted - rounder;
        const double r = x - k * ln2_head - k * ln2_tail, z = r * r;
        const double even = 665280 + z * (75600 + z * (840 + z));
        const double odd = r * (332640 + z * (10080 + z * 42));
        uint64_t bits;
        double power;
        memcpy(&bits, &shifted, sizeof bits);
        bits = (bits + 1023) << 52;
        memcpy(&power, &bits, sizeof power);
        const double result = (even + odd) / (even - odd) * power;
        values[i] = values[i] > cut ? result : 0;
    }
}

/* A step of Prim's algorithm: offer `node` to all that it reaches at a greater gain than their
 * key, and return the first with the greatest key. A key of INT32_MIN is in the tree already. */
static ptrdiff_t relax(const int32_t *RESTRICT gains, int32_t node, ptrdiff_t n,
                       int32_t *RESTRICT keys, int32_t *RESTRICT parent) {
    int32_t best = INT32_MIN, first = INT32_MAX;
    for (ptrdiff_t v = 0; v < n; v++) {
        const int32_t key = keys[v], gain = gains[v], old = parent[v];
        const int32_t better = -((key != INT32_MIN) & (gain > key));
        const int32_t raised = (gain & better) | (key & ~better);
        parent[v] = (node & better) | (old & ~better);
        keys[v] = raised;
        best = raised > best ? raised : best;
    }
    for (int32_t v = 0; v < (int32_t)n; v++) {
        const int32_t place = v | (-(keys[v] != best) & INT32_MAX);
        first = place < first ? place : first;
    }
    return first;
}
