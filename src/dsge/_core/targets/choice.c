/* Which targets this processor can run. No other file's code runs before it has been asked. */
#include "lanes.h"

extern const dsge_kernels dsge_avx2_kernels, dsge_portable_kernels, dsge_plain_kernels;
extern const dsge_lanes dsge_avx512_lanes, dsge_avx2_lanes, dsge_neon_lanes, dsge_portable_lanes, dsge_portable8_lanes,
    dsge_plain_lanes;

int dsge_list_targets(dsge_target *found) {
    int count = 0;
#if defined(__GNUC__) && defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        /* One draw's rows are too short to gain from the wider registers. */
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
            found[count++] = (dsge_target){"avx512", &dsge_avx2_kernels, &dsge_avx512_lanes};
        found[count++] = (dsge_target){"avx2", &dsge_avx2_kernels, &dsge_avx2_lanes};
    }
#elif defined(__GNUC__) && defined(__aarch64__)
    found[count++] = (dsge_target){"neon", &dsge_portable_kernels, &dsge_neon_lanes};
#endif
#ifdef __GNUC__
    found[count++] = (dsge_target){"portable", &dsge_portable_kernels, &dsge_portable_lanes};
    found[count++] = (dsge_target){"portable8", &dsge_portable_kernels, &dsge_portable8_lanes};
    found[count++] = (dsge_target){"plain", &dsge_plain_kernels, &dsge_plain_lanes};
#else
    found[count++] = (dsge_target){"plain", &dsge_plain_kernels, &dsge_plain_lanes};
    found[count++] = (dsge_target){"portable", &dsge_plain_kernels, &dsge_plain_lanes};
#endif
    return count;
}
