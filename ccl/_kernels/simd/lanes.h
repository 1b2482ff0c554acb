/* A vector of LANES unsigned 32-bit integers, in the widest form that the tier allows. */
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

#elif defined(__aarch64__) || defined(_M_ARM64)
#include <arm_neon.h>
typedef uint32x4_t lanes;
#define LANES 4
#define LOAD vld1q_u32
#define STORE vst1q_u32
#define SPREAD vdupq_n_u32
#define ADD vaddq_u32
#define AND vandq_u32
#define OR vorrq_u32
#define XOR veorq_u32
#define EQUAL vceqq_u32
#define SHIFT_DOWN vshrq_n_u32

#else
typedef uint32_t lanes;
#define LANES 1
#define LOAD(p) (*(p))
#define STORE(p, a) (*(p) = (a))
#define SPREAD(x) ((uint32_t)(x))
#define ADD(a, b) ((a) + (b))
#define AND(a, b) ((a) & (b))
#define OR(a, b) ((a) | (b))
#define XOR(a, b) ((a) ^ (b))
#define EQUAL(a, b) ((a) == (b) ? 0xFFFFFFFFu : 0u)
#define SHIFT_DOWN(a, n) ((a) >> (n))
#endif

#define VECTORS (STRIP / LANES)
