/* The whole contract between a model's generated code and the core, and the operations that a tape may hold. */
#ifndef DSGE_MODEL_H
#define DSGE_MODEL_H

#include <float.h>
#include <math.h>

#define DSGE_ABI 2

/* One routine of a tape. It reads the slots z, writes its results to out, and may use the tape's scratch space. */
typedef void dsge_body(const double *z, double *out, double *scratch);

typedef struct {
    int abi, count;
    dsge_body *const *bodies;
} dsge_table;

extern const dsge_table dsge_model_table;

/* What a tape may call besides arithmetic, by number of arguments. symbolic/functions.py picks from these by name. */
/* clang-format off */
#define DSGE_CALLS(ONE, TWO, THREE)                                                                              \
    ONE(sqrt) ONE(cbrt) ONE(exp) ONE(log) ONE(log10) ONE(sin) ONE(cos) ONE(tan) ONE(asin) ONE(acos) ONE(atan)    \
    ONE(sinh) ONE(cosh) ONE(tanh) ONE(asinh) ONE(acosh) ONE(atanh) ONE(erf) ONE(erfc)                            \
    ONE(dsge_pnorm) ONE(dsge_dnorm) ONE(dsge_abs) ONE(dsge_sign)                                                 \
    TWO(pow) TWO(dsge_gate) TWO(dsge_max) TWO(dsge_min) TWO(dsge_less) TWO(dsge_less_equal) TWO(dsge_greater)    \
    TWO(dsge_greater_equal) TWO(dsge_equal) TWO(dsge_not_equal)                                                  \
    THREE(dsge_net) THREE(dsge_lowered)
/* clang-format on */

static inline double dsge_pnorm(double x) { return 0.5 * erfc(-x * 0.70710678118654752440); }
static inline double dsge_dnorm(double x) { return 0.39894228040143267794 * exp(-0.5 * x * x); }
static inline double dsge_abs(double x) { return fabs(x); }

/* None of these hides a NaN, so a point outside an equation's domain is never taken for a solution. */
static inline double dsge_sign(double x) { return x > 0.0 ? 1.0 : x < 0.0 ? -1.0 : x; }
static inline double dsge_max(double a, double b) { return a >= b ? a : a < b ? b : NAN; }
static inline double dsge_min(double a, double b) { return a <= b ? a : a > b ? b : NAN; }
static inline double dsge_less(double a, double b) { return a < b ? 1.0 : a >= b ? 0.0 : NAN; }
static inline double dsge_less_equal(double a, double b) { return a <= b ? 1.0 : a > b ? 0.0 : NAN; }
static inline double dsge_greater(double a, double b) { return dsge_less(b, a); }
static inline double dsge_greater_equal(double a, double b) { return dsge_less_equal(b, a); }
static inline double dsge_equal(double a, double b) { return a == b ? 1.0 : a < b || a > b ? 0.0 : NAN; }
static inline double dsge_not_equal(double a, double b) { return 1.0 - dsge_equal(a, b); }

/* A product in which a zero weight wins, so that a branch not taken may have an infinite slope. */
static inline double dsge_gate(double weight, double x) { return weight == 0.0 ? 0.0 : weight * x; }

/* a + b, or zero if it is zero but for rounding, as 1 - beta * (1 / beta) is. If a is itself a sum, `magnitude` is
 * the sum of its terms' sizes. */
static inline double dsge_net(double a, double b, double magnitude) {
    return fabs(a + b) < 9e-16 * ((magnitude > fabs(a) ? magnitude : fabs(a)) + fabs(b)) ? 0.0 : a + b;
}

/* base^exponent, given higher = base^(exponent + 1). Dividing is far cheaper than a second pow. */
static inline double dsge_lowered(double base, double exponent, double higher) {
    return fabs(higher) >= DBL_MIN && fabs(higher) <= DBL_MAX ? higher / base : pow(base, exponent);
}

#endif
