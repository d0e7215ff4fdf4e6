/* Four draws at a time on x86-64 with AVX2 and FMA. */
#include "lanes.h"

#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 4
#define FUSED(a, b, c) _mm256_fmadd_pd(a, b, c)
#define SQUARE_ROOTS(x) _mm256_sqrt_pd(x)
#define ANY_LANE(m) _mm256_movemask_pd((__m256d)(m))
#include "kernels/lane_entries.h"

const dsge_lanes dsge_avx2_lanes = LANE_KERNELS;

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
