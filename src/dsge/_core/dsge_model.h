/* The whole contract between a model's generated code and the core. codegen/layout.py describes the slots. */
#ifndef DSGE_MODEL_H
#define DSGE_MODEL_H

#include <math.h>

#define DSGE_ABI 1

/* Reads the slots z and writes its results to out. */
typedef void dsge_body(const double *z, double *out);

typedef struct {
    int abi, slots, static_count;
    dsge_body *formulas;       /* parameters given by formulas; out is their own slots of z */
    dsge_body *stated;         /* the steady-state values that the model file states */
    dsge_body *jacobian;       /* the non-zero derivatives of the dynamic equations */
    dsge_body *const *statics; /* a steady-state equation's terms, then their derivatives */
} dsge_table;

extern const dsge_table dsge_model_table;

static inline double dsge_pnorm(double x) { return 0.5 * erfc(-x * 0.70710678118654752440); }

/* A sum of parameters that is zero but for rounding, such as 1 - beta * (1 / beta), is zero. */
static inline double dsge_net(double sum, double magnitude) { return fabs(sum) < 9e-16 * magnitude ? 0.0 : sum; }

/* base^exponent, given base^(exponent + 1). */
static inline double dsge_lowered(double higher, double base, double exponent) {
    return base != 0.0 ? higher / base : pow(base, exponent);
}

#endif
