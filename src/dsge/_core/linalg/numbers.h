/* The two ways in which the kernels use a vector register. The including file chooses.
 *
 * For one draw, a `number` is a double, and a `vec` is CHUNK neighbours in a row of a matrix. Rows are then padded
 * with zeros to a multiple of four, so that no loop has a remainder.
 *
 * With LANES defined, a `number` holds that many draws, one in each lane, and a `vec` is one number. A comparison
 * gives a `mask`, which is true in some lanes. A branch may depend on several lanes only if it leaves each lane's
 * result as it would have been alone: it may skip terms that are zero in all, or go on for the sake of another. */
#ifndef DSGE_NUMBERS_H
#define DSGE_NUMBERS_H

#include <math.h>
#include <stdint.h>

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define KERNEL static __attribute__((unused))
#else
#define INLINE static inline
#define KERNEL static
#endif

#ifndef UNROLL
#if defined(__GNUC__) && !defined(__SANITIZE_ADDRESS__) /* instrumenting unrolled loops takes many minutes */
#define UNROLL _Pragma("GCC unroll 12")
#else
#define UNROLL
#endif
#endif

#if defined(LANES) && LANES > 1
typedef double number __attribute__((vector_size(8 * LANES), aligned(8)));
typedef int64_t mask __attribute__((vector_size(8 * LANES)));
#define LANE(x, l) ((x)[l])
#define EACH_LANE(l) for (int l = 0; l < LANES; l++)
INLINE number choose(mask first, number a, number b) { return (number)((first & (mask)a) | (~first & (mask)b)); }
INLINE number magnitude(number x) { return (number)((mask)x & INT64_MAX); }
#else
typedef double number;
typedef int mask;
#define LANE(x, l) (x)
#define EACH_LANE(l) for (int l = 0; l < 1; l++)
INLINE number choose(mask first, number a, number b) { return first ? a : b; }
INLINE number magnitude(number x) { return fabs(x); }
#endif

#ifdef LANES
#define CHUNK 1
#define PAD(n) (n)
#define PADDED_START(n) (n)
typedef number vec;
#else
#define PAD(n) (((n) + 3) & ~3)
#define PADDED_START(n) ((n) & ~3) /* the last column up to n at which a padded row can begin */
#if defined(__GNUC__) && !defined(DSGE_SCALAR)
#ifndef CHUNK
#define CHUNK 2
#endif
typedef double vec __attribute__((vector_size(8 * CHUNK), aligned(8), may_alias));
#else
#define CHUNK 1
typedef double vec;
#endif
#endif

#define AT(pointer) (*(vec *)(pointer))
static const vec VEC_ZERO = {0};

/* A target may give its own instruction for each of these three. */
#ifndef FUSED
#define FUSED(a, b, c) ((a) * (b) + (c))
#endif

INLINE int any(mask m) {
#ifdef ANY_LANE
    return ANY_LANE(m);
#else
    int found = 0;
    EACH_LANE(l) found |= (int)LANE(m, l);
    return found;
#endif
}

INLINE number square_root_of(number x) {
#ifdef SQUARE_ROOTS
    return SQUARE_ROOTS(x);
#else
    EACH_LANE(l) LANE(x, l) = sqrt(LANE(x, l));
    return x;
#endif
}

INLINE number constant(double x) { return x - (number){0}; }
INLINE number larger(number a, number b) { return choose(a > b, a, b); }

#define NOT(m) ((m) == 0)
#define EVERY_LANE (constant(0) == 0)
#define NO_LANE (constant(0) != 0)

#endif
