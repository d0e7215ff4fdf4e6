/* The steady state's record and entry points. */
#ifndef DSGE_STEADY_H
#define DSGE_STEADY_H

#include <stddef.h>

#include "equations.h"

#define DSGE_VERIFIED 1e-9         /* an equation holds to this share of the size of its terms */
#define DSGE_GIVEN_RESIDUAL 1e-5   /* or, where the file's steady state is taken as given, to this much */
#define DSGE_STATED_TOLERANCE 1e-4 /* a stated value agrees to this share of its size plus the floor */
#define DSGE_STATED_FLOOR 1e-5
#define DSGE_BOUND_SLACK 1e-9 /* a bound is met to this share of the value */
#define DSGE_CONVERGED 1e-15  /* Newton's relative errors, against the size of an equation's terms and derivatives */
#define DSGE_ACCEPTABLE 1e-12
#define DSGE_NEWTON_STEPS 25

/* An order in which to solve the equations, and what is known of the unknowns. */
typedef struct {
    int blocks, largest, check_count, pin_count, verify_stated;
    const int *function_start, *functions, *unknown_start, *unknowns, *linear;
    const int *entry_column;  /* by entry: its unknown's place in the block, or -1 */
    const int *sign, *likely; /* by slot: the sign that it must have, and that it probably has; or 0 */
    const int *is_input;      /* by slot: a parameter, or an unknown that this plan holds fixed */
    const int *lift;          /* by slot: the function that defines a lifted sum, or -1 */
    const int *checks, *pins; /* the plain equations; the slots held at a chosen value */
    const int *pin_source;    /* by pin: its place among the stated values, or -1 */
    const double *start, *lower, *upper, *guess;
    /* Functions whose values have bounds. Those of block b can be judged once it is solved. A last group, after the
     * blocks', is the domain of the equations as written. */
    const int *watch_start, *watch_function;
    const double *watch_lower, *watch_upper;
    double allowed_residual; /* beyond DSGE_VERIFIED */
} dsge_plan;

/* The number of doubles that `work` must hold. */
size_t dsge_steady_work(const dsge_equations *, const dsge_plan *);

/* Sets to zero the unknowns of block b that are only rounding noise, if its equations still hold. */
void dsge_clear_block_noise(const dsge_equations *, const dsge_plan *, int b, double *z, double *work);

/* Gives the pinned unknowns the values that the model file states for them. */
void dsge_set_pins(const dsge_equations *, const dsge_plan *, double *z, double *work);

/* These return -1, or the block that failed. */
int dsge_search(const dsge_equations *, const dsge_plan *, double *z, int round, int attempts, double *work);
int dsge_refine(const dsge_equations *, const dsge_plan *, double *z, double *work);

/* Solves at the parameters in z, by Newton's method and continuation from a solved point. True on success. */
int dsge_track(const dsge_equations *, const dsge_plan *, const double *anchor, double *z, double *work);

/* Whether z satisfies the plain equations; and whether it also agrees with any stated values. */
int dsge_satisfied(const dsge_equations *, const dsge_plan *, const double *z, double *work);
int dsge_verify(const dsge_equations *, const dsge_plan *, const double *z, double *work);

#endif
