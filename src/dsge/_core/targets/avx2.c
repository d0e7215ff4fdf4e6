/* The same kernels for x86-64 with AVX2 and FMA. They run only after portable.c has asked the CPU. */
#include "core.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <stdint.h>
#include <string.h>
#include <xmmintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 4
#include "kernels/entries.h"

const dsge_kernels dsge_avx2_kernels = {"avx2", solve_entry, likelihood_entry, gradient_entry, covariance_entry};

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
