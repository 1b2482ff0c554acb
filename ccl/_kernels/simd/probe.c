/* Which builds of the loops this machine can run. */
#include "simd.h"

extern const Tier ccl_baseline_loops, ccl_avx2_loops;

const Tier *ccl_baseline_tier(void) { return &ccl_baseline_loops; }

#ifndef CCL_X86
const Tier *ccl_avx2_tier(void) { return NULL; }
#else

#ifdef _MSC_VER
#include <intrin.h>
static void identify(int leaf, unsigned registers[4]) { __cpuidex((int *)registers, leaf, 0); }
static unsigned saved_registers(void) { return (unsigned)_xgetbv(0); }
#else
#include <cpuid.h>
static void identify(int leaf, unsigned registers[4]) {
    __cpuid_count(leaf, 0, registers[0], registers[1], registers[2], registers[3]);
}
static unsigned saved_registers(void) {
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

const Tier *ccl_avx2_tier(void) {
    enum { EAX, EBX, ECX };
    const unsigned osxsave_and_avx = 1u << 27 | 1u << 28, avx2 = 1u << 5, xmm_and_ymm = 6;
    unsigned registers[4];

    identify(0, registers);
    if (registers[EAX] < 7) return NULL;
    identify(1, registers);
    if ((registers[ECX] & osxsave_and_avx) != osxsave_and_avx) return NULL;
    /* The operating system must keep the wide registers across a task switch. */
    if ((saved_registers() & xmm_and_ymm) != xmm_and_ymm) return NULL;
    identify(7, registers);
    return registers[EBX] & avx2 ? &ccl_avx2_loops : NULL;
}
#endif
