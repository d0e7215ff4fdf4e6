/* One draw at a time on x86-64 with AVX2 and FMA. */
#include "core.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <math.h>
#include <stdint.h>
#include <string.h>
#include <xmmintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define CHUNK 4
#include "kernels/entries.h"

const dsge_kernels dsge_avx2_kernels = KERNELS;

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
