/* Eight draws at a time on x86-64 with AVX-512. */
#include "lanes.h"

#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx2,fma")
#endif

#define LANES 8
#define FUSED(a, b, c) _mm512_fmadd_pd(a, b, c)
#define SQUARE_ROOTS(x) _mm512_sqrt_pd(x)
#define ANY_LANE(m) _mm512_movepi64_mask((__m512i)(m))
#include "kernels/lane_entries.h"

const dsge_lanes dsge_avx512_lanes = LANE_KERNELS;

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
