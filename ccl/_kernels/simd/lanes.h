/* The widest vectors that the tier allows: `lanes` of LANES unsigned 32-bit integers, as many
 * `singles`, and `reals` of REALS doubles. SCALE_BYTES multiplies each byte, and none may overflow. KEEP zeroes
 * the reals whose 64-bit mask is 0. CLIP turns NaN into `high`. PICK_SINGLES reads p[i[lane]]. */
#if defined(TIER_AVX2)
typedef __m256i lanes;
#define LANES 8
#define LOAD(p) _mm256_loadu_si256((const __m256i *)(p))
#define STORE(p, a) _mm256_storeu_si256((__m256i *)(p), a)
#define SPREAD(x) _mm256_set1_epi32((int)(x))
#define ADD _mm256_add_epi32
#define AND _mm256_and_si256
#define OR _mm256_or_si256
#define XOR _mm256_xor_si256
#define EQUAL _mm256_cmpeq_epi32
#define SHIFT_DOWN _mm256_srli_epi32
#define SHIFT_UP _mm256_slli_epi32
#define MATCH_BYTES(a, x) _mm256_movemask_epi8(_mm256_cmpeq_epi8(a, _mm256_set1_epi8(x)))
#define SCALE_BYTES(a, n) _mm256_mullo_epi16(a, _mm256_set1_epi16(n))
typedef __m256 singles;
#define LOAD_SINGLES _mm256_loadu_ps
#define STORE_SINGLES _mm256_storeu_ps
#define SPREAD_SINGLE _mm256_set1_ps
#define CLIP(a, low, high) _mm256_max_ps(_mm256_min_ps(a, SPREAD_SINGLE(high)), SPREAD_SINGLE(low))
#define PICK_SINGLES(p, i) \
    _mm256_setr_ps(p[(i)[0]], p[(i)[1]], p[(i)[2]], p[(i)[3]], p[(i)[4]], p[(i)[5]], p[(i)[6]], p[(i)[7]])
#define ADD_PRODUCT(sum, a, b) _mm256_add_ps(sum, _mm256_mul_ps(a, b))
typedef __m256d reals;
#define REALS 4
#define LOAD_REALS _mm256_loadu_pd
#define STORE_REALS _mm256_storeu_pd
#define SPREAD_REAL _mm256_set1_pd
#define PLUS _mm256_add_pd
#define MINUS _mm256_sub_pd
#define TIMES _mm256_mul_pd
#define LARGER _mm256_max_pd
#define OVER _mm256_div_pd
#define KEEP(a, mask) _mm256_and_pd(a, _mm256_castsi256_pd(LOAD(mask)))

#elif defined(CCL_X86)
#include <emmintrin.h>
typedef __m128i lanes;
#define LANES 4
#define LOAD(p) _mm_loadu_si128((const __m128i *)(p))
#define STORE(p, a) _mm_storeu_si128((__m128i *)(p), a)
#define SPREAD(x) _mm_set1_epi32((int)(x))
#define ADD _mm_add_epi32
#define AND _mm_and_si128
#define OR _mm_or_si128
#define XOR _mm_xor_si128
#define EQUAL _mm_cmpeq_epi32
#define SHIFT_DOWN _mm_srli_epi32
#define SHIFT_UP _mm_slli_epi32
#define MATCH_BYTES(a, x) _mm_movemask_epi8(_mm_cmpeq_epi8(a, _mm_set1_epi8(x)))
#define SCALE_BYTES(a, n) _mm_mullo_epi16(a, _mm_set1_epi16(n))
typedef __m128 singles;
#define LOAD_SINGLES _mm_loadu_ps
#define STORE_SINGLES _mm_storeu_ps
#define SPREAD_SINGLE _mm_set1_ps
#define CLIP(a, low, high) _mm_max_ps(_mm_min_ps(a, SPREAD_SINGLE(high)), SPREAD_SINGLE(low))
#define PICK_SINGLES(p, i) _mm_setr_ps(p[(i)[0]], p[(i)[1]], p[(i)[2]], p[(i)[3]])
#define ADD_PRODUCT(sum, a, b) _mm_add_ps(sum, _mm_mul_ps(a, b))
typedef __m128d reals;
#define REALS 2
#define LOAD_REALS _mm_loadu_pd
#define STORE_REALS _mm_storeu_pd
#define SPREAD_REAL _mm_set1_pd
#define PLUS _mm_add_pd
#define MINUS _mm_sub_pd
#define TIMES _mm_mul_pd
#define LARGER _mm_max_pd
#define OVER _mm_div_pd
#define KEEP(a, mask) _mm_and_pd(a, _mm_castsi128_pd(LOAD(mask)))

#elif defined(__aarch64__) || defined(_M_ARM64)
#include <arm_neon.h>
typedef uint32x4_t lanes;
#define LANES 4
#define LOAD(p) vreinterpretq_u32_u8(vld1q_u8((const uint8_t *)(p)))
#define STORE(p, a) vst1q_u8((uint8_t *)(p), vreinterpretq_u8_u32(a))
#define SPREAD vdupq_n_u32
#define ADD vaddq_u32
#define AND vandq_u32
#define OR vorrq_u32
#define XOR veorq_u32
#define EQUAL vceqq_u32
#define SHIFT_DOWN vshrq_n_u32
#define SHIFT_UP vshlq_n_u32
#define SCALE_BYTES vmulq_n_u32
typedef float32x4_t singles;
#define LOAD_SINGLES vld1q_f32
#define STORE_SINGLES vst1q_f32
#define SPREAD_SINGLE vdupq_n_f32
#define CLIP(a, low, high) vmaxq_f32(vminnmq_f32(a, SPREAD_SINGLE(high)), SPREAD_SINGLE(low))
#define PICK_SINGLES(p, i) vld1q_f32(((const float[]){p[(i)[0]], p[(i)[1]], p[(i)[2]], p[(i)[3]]}))
#define ADD_PRODUCT(sum, a, b) vaddq_f32(sum, vmulq_f32(a, b))
typedef float64x2_t reals;
#define REALS 2
#define LOAD_REALS vld1q_f64
#define STORE_REALS vst1q_f64
#define SPREAD_REAL vdupq_n_f64
#define PLUS vaddq_f64
#define MINUS vsubq_f64
#define TIMES vmulq_f64
#define LARGER vmaxnmq_f64
#define OVER vdivq_f64
#define KEEP(a, mask) vreinterpretq_f64_s64(vandq_s64(vreinterpretq_s64_f64(a), vld1q_s64(mask)))

#else
typedef uint32_t lanes;
#define LANES 1
static inline lanes LOAD(const void *p) { lanes a; memcpy(&a, p, sizeof a); return a; }
static inline void STORE(void *p, lanes a) { memcpy(p, &a, sizeof a); }
#define SPREAD(x) ((uint32_t)(x))
#define ADD PLUS
#define AND(a, b) ((a) & (b))
#define OR(a, b) ((a) | (b))
#define XOR(a, b) ((a) ^ (b))
#define EQUAL(a, b) ((a) == (b) ? 0xFFFFFFFFu : 0u)
#define SHIFT_DOWN(a, n) ((a) >> (n))
#define SHIFT_UP(a, n) ((a) << (n))
#define SCALE_BYTES TIMES
typedef float singles;
#define LOAD_SINGLES(p) (*(p))
#define STORE_SINGLES(p, a) (*(p) = (a))
#define SPREAD_SINGLE(x) (x)
#define CLIP(a, low, high) ((a) < (high) ? (a) > (low) ? (a) : (low) : (high))
#define PICK_SINGLES(p, i) p[*(i)]
#define ADD_PRODUCT(sum, a, b) PLUS(sum, TIMES(a, b))
typedef double reals;
#define REALS 1
#define LOAD_REALS(p) (*(p))
#define STORE_REALS(p, a) (*(p) = (a))
#define SPREAD_REAL(x) (x)
#define PLUS(a, b) ((a) + (b))
#define MINUS(a, b) ((a) - (b))
#define TIMES(a, b) ((a) * (b))
#define LARGER larger
#define OVER(a, b) ((a) / (b))
#define KEEP(a, mask) (*(mask) ? (a) : 0.0)
#endif

static inline double larger(double a, double b) { return a > b ? a : b; }

#define VECTORS (STRIP / LANES) /* in a strip */
#define PARTS (OCTET / REALS)   /* in an octet */
