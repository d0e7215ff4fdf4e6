/* The steady state from nothing: each block in turn, by Levenberg-Marquardt from a fixed sequence of starts.
 *
 * The early attempts keep every unknown away from zero and, multipliers aside, positive. The later ones let signs
 * change and terms vanish. So where a model has several roots, the one that makes economic sense is met first. */
#include "steady/block.h"

#define DESCENT_STEPS 300
#define LONGEST_STEP 3.0
#define WORK_PER_ATTEMPT 2e9 /* bounds a large block's search, in multiplications of a dense Jacobian's size */
#define NEAR_A_ROOT 1e-4     /* the sum of squares from which Newton's method takes over */
#define VANISHING 1e-100     /* an unknown this small, or its reciprocal, has run off rather than converged */

enum { KEEP_SIGNS, CROSS_ZERO, LET_TERMS_VANISH, NEARLY_LEVELS, STYLES };

typedef struct {
    uint64_t state;
} generator;

static double uniform(generator *g) {
    g->state = g->state * 6364136223846793005u + 1442695040888963407u;
    return (double)(g->state >> 11) / 9007199254740992.0;
}

static double bell(generator *g) { return 2 * (uniform(g) + uniform(g) + uniform(g) - 1.5); }

static int is_one_sided(const block *k, int i) {
    return fabs(k->balance[i]) == 1 && !k->equations->soft[k->functions[i]];
}

/* The equations whose terms all have one sign, which no change of sizes can solve. */
static int count_one_sided(block *k) {
    int count = 0;
    if (!evaluate_in_levels(k)) return k->rows + 1;
    for (int i = 0; i < k->rows; i++) count += is_one_sided(k, i);
    return count;
}

/* Greedily flips the signs of free unknowns, multipliers before the rest, while that mends such equations. */
static void repair_signs(block *k) {
    const dsge_equations *e = k->equations;
    int faults = count_one_sided(k);
    for (int i = 0; i < k->rows && faults > 0 && faults <= k->rows; i++) {
        if (!is_one_sided(k, i)) continue;
        int best = -1, best_score = 2 * faults + 1, f = k->functions[i];
        for (int entry = e->entry_start[f]; entry < e->entry_start[f + 1]; entry++) {
            int slot = e->entry_slot[entry];
            if (k->plan->entry_column[entry] < 0 || k->plan->sign[slot]) continue;
            k->z[slot] = -k->z[slot];
            int score = 2 * count_one_sided(k) + (k->plan->likely[slot] != 0);
            if (score < best_score && !is_one_sided(k, i)) best = slot, best_score = score;
            k->z[slot] = -k->z[slot];
        }
        if (best >= 0) k->z[best] = -k->z[best];
        faults = count_one_sided(k);
    }
}

/* Gives each lifted sum the value of what it stands for, where that is positive. Inner sums have lower slots. */
static void settle_lifts(block *k) {
    for (int slot = 0; slot < k->equations->unknowns; slot++) {
        if (k->plan->lift[slot] < 0) continue;
        for (int j = 0; j < k->columns; j++) {
            if (k->slots[j] != slot) continue;
            double sides[2];
            run_equation(k->equations, k->plan->lift[slot], k->z, k->outputs, sides);
            double value = sides[0] - sides[1] + k->z[slot];
            if (value > 1e-12 * k->z[slot] && value < INFINITY) k->z[slot] = value;
        }
    }
}

/* Start number 0 is the plan's own. Later ones scatter ever more widely about it. */
static void choose_start(block *k, int number, const double *guess, generator *g) {
    double spread = number ? 0.4 * (1 + number % 5) : 0;
    double level = number % 3 == 1 ? -1.5 * uniform(g) : number % 3 == 2 ? 1.5 * spread * bell(g) : 0;
    for (int j = 0; j < k->columns; j++) {
        int slot = k->slots[j];
        double lower = k->plan->lower[slot], upper = k->plan->upper[slot];
        double x = k->plan->start[slot] * exp(level + spread * bell(g));
        if (number > 1 && !k->plan->sign[slot] && uniform(g) < (k->plan->likely[slot] ? 0.03 * (number % 7) : 0.3))
            x = -x;
        if (!(x > lower && x < upper)) {
            double share = number ? uniform(g) : 0.5;
            x = upper == INFINITY    ? lower + fabs(x)
                : lower == -INFINITY ? upper - fabs(x)
                                     : lower + share * (upper - lower);
        }
        k->z[slot] = guess && !isnan(guess[j]) ? guess[j] : x;
    }
    if (guess || number % 2) settle_lifts(k);
}

static int choose_softness(block *k, int style) {
    if (!evaluate_in_levels(k)) return 0;
    for (int i = 0; i < k->rows; i++) {
        double size = k->size[i] > 0 ? k->size[i] : 1;
        k->softness[i] = style == NEARLY_LEVELS ? size : style == LET_TERMS_VANISH ? 0.01 * size : 0;
        if (fabs(k->balance[i]) == 1 || k->size[i] == 0 || k->equations->soft[k->functions[i]]) k->softness[i] = size;
    }
    return 1;
}

static double cost_at(block *k) {
    double cost = 0;
    if (!dsge_evaluate(k, 0)) return INFINITY;
    for (int i = 0; i < k->rows; i++) cost += k->residual[i] * k->residual[i];
    return cost;
}

/* normal = [J'J | -J'r], in the coordinates that `room` defines. */
static void form_normal_equations(const block *k, const double *room, matrix normal, arena a) {
    int n = k->columns, *used = (int *)take_dirty(&a, n);
    double *units = take_dirty(&a, n), *values = take_dirty(&a, n);
    memset(normal.at, 0, n * normal.stride * sizeof(double));
    for (int j = 0; j < n; j++) units[j] = k->held && !isnan(k->held[j]) ? 0 : unit_of(k->z[k->slots[j]], room[j]);
    for (int i = 0; i < k->rows; i++) {
        int count = 0;
        for (int j = 0; j < n; j++)
            if (row(k->jacobian, i)[j] != 0) values[count] = row(k->jacobian, i)[j] * units[j], used[count++] = j;
        for (int p = 0; p < count; p++) {
            double *to = row(normal, used[p]);
            for (int q = 0; q < count; q++) to[used[q]] += values[p] * values[q];
            to[PAD(n)] -= values[p] * k->residual[i];
        }
    }
}

/* Levenberg-Marquardt. It also serves blocks that are singular or not square. Returns the sum of squares. */
static double descend(block *k, int style, double *budget, arena a) {
    int n = k->columns;
    matrix normal = new_matrix(&a, n, PAD(n) + 1), system = new_matrix(&a, n, PAD(n) + 1);
    double *x = take(&a, n), *room = take(&a, n);
    double cost = cost_at(k), damping = 0.1, earlier = INFINITY;
    for (int iteration = 0; iteration < DESCENT_STEPS && cost < INFINITY && k->error > DSGE_CONVERGED; iteration++) {
        if (iteration % 12 == 0) {
            if (cost > 0.98 * earlier) break;
            earlier = cost;
        }
        save(k, x);
        for (int j = 0; j < n; j++) room[j] = style == KEEP_SIGNS && x[j] != 0 ? 0 : k->room[j];
        form_normal_equations(k, room, normal, a);
        double trial = INFINITY;
        while (!(trial < cost) && damping < 1e8 && *budget > 0) {
            *budget -= 100.0 * n * n;
            copy(system, normal, n, PAD(n) + 1);
            for (int j = 0; j < n; j++) row(system, j)[j] += damping;
            if (solve(system, n, 1, a) > 0) {
                double longest = LONGEST_STEP;
                for (int j = 0; j < n; j++) longest = MAX(longest, fabs(row(system, j)[PAD(n)]));
                for (int j = 0; j < n; j++)
                    k->z[k->slots[j]] = moved(x[j], room[j], row(system, j)[PAD(n)] * LONGEST_STEP / longest);
                trial = cost_at(k);
            }
            damping = trial < cost ? MAX(damping / 6, 1e-14) : damping * 5;
        }
        if (!(trial < cost)) {
            restore(k, x);
            break;
        }
        cost = trial;
    }
    return cost;
}

static int is_admissible(block *k, arena a) {
    dsge_clear_noise(k, a);
    /* A descent only approaches a root at zero, and the relative error of x = 0 stays at one until it arrives. */
    if (evaluate_in_levels(k) && k->error > DSGE_ACCEPTABLE)
        for (int j = 0; j < k->columns; j++)
            if (!k->plan->sign[k->slots[j]] && fabs(k->z[k->slots[j]]) < 1e-12) k->z[k->slots[j]] = 0;
    for (int j = 0; j < k->columns; j++) {
        int slot = k->slots[j];
        double x = k->z[slot];
        if (!is_within(x, fabs(x), k->plan->lower[slot], k->plan->upper[slot])) return 0;
        if (k->plan->sign[slot] && !(x * k->plan->sign[slot] > 0)) return 0;
        if (!k->linear && x != 0 && !(fabs(x) > VANISHING && fabs(x) < 1 / VANISHING)) return 0;
    }
    return watches_hold(k->equations, k->plan, k->number, k->z, k->outputs) && evaluate_in_levels(k) &&
           k->error <= DSGE_ACCEPTABLE;
}

static int is_root(block *k, double tolerance, arena a) {
    return evaluate_in_levels(k) && k->error <= tolerance && is_admissible(k, a);
}

/* Multiplies the unknowns that have neither a guess nor a forced sign. */
static void scale_free_unknowns(block *k, const double *guess, double factor) {
    for (int j = 0; j < k->columns; j++) {
        double *x = k->z + k->slots[j];
        if (!k->plan->sign[k->slots[j]] && !(guess && !isnan(guess[j]))) *x = factor == 0 ? 0 : *x * factor;
    }
}

typedef enum { SOLVED, UNSOLVABLE, UNDECIDED } verdict;

/* From the plan's own start, which it leaves in `start`. Only a singular block of several unknowns stays undecided. */
static verdict solve_linear(block *k, const double *guess, int round, double *start, arena a) {
    if (round % 2) scale_free_unknowns(k, guess, -1); /* a later block may need the other sign */
    /* In m * (1 - beta * R) = 0, say, any m may do, and zero would be a collapse. */
    if (is_root(k, DSGE_CONVERGED, a)) return SOLVED;
    scale_free_unknowns(k, guess, 0); /* from zero, a root at zero is exact */
    save(k, start);
    int converged = dsge_newton(k, 0);
    if (converged && is_admissible(k, a)) return SOLVED;
    return converged || k->columns <= 1 ? UNSOLVABLE : UNDECIDED;
}

/* What the attempts on one block share. */
typedef struct {
    generator random;
    double budget;
    double *best, lowest_error; /* the best point that was met */
} progress;

/* One descent from the point in z, finished by Newton's method. With `held`, the unknowns that have no value there
 * first come to terms with those that have one. */
static int attempt(block *k, int style, const double *held, progress *p, arena a) {
    if (style < LET_TERMS_VANISH) repair_signs(k);
    if (!choose_softness(k, style)) return 0;
    if (held) {
        k->held = held;
        descend(k, style, &p->budget, a);
        k->held = NULL;
    }
    if (descend(k, style, &p->budget, a) < NEAR_A_ROOT) {
        double *reached = take(&a, k->columns);
        save(k, reached);
        if (dsge_newton(k, 0) && is_admissible(k, a)) return 1;
        restore(k, reached);
        if (is_admissible(k, a)) return 1;
        restore(k, reached);
    }
    if (evaluate_in_levels(k) && k->error < p->lowest_error) p->lowest_error = k->error, save(k, p->best);
    return 0;
}

static int solve_from_guess(block *k, const double *guess, progress *p, arena a) {
    for (int style = 0; style < STYLES && p->budget > 0; style++) {
        choose_start(k, 0, guess, &p->random);
        if (is_root(k, DSGE_ACCEPTABLE, a) || attempt(k, style, guess, p, a)) return 1;
    }
    return 0;
}

/* Each start is tried in each style, but the styles that keep away from zero get two before the others get one. */
static int solve_from_scattered_starts(block *k, int round, int attempts, progress *p, arena a) {
    for (int turn = 0; turn < attempts && p->budget > 0; turn++) {
        int style = turn % STYLES, start = turn / STYLES;
        if (turn < 2 * STYLES) style = turn % 2 + 2 * (turn / STYLES), start = turn / 2 % 2;
        choose_start(k, start + round * attempts / STYLES, NULL, &p->random);
        if (attempt(k, style, NULL, p, a)) return 1;
    }
    return 0;
}

/* A block with no root is left at the best point that was met, for the diagnosis. */
static int search_block(block *k, const double *guess, int round, int attempts, arena a) {
    progress p = {{20160229u + 7919u * (uint64_t)round}, WORK_PER_ATTEMPT * attempts, take(&a, k->columns), INFINITY};
    choose_start(k, 0, guess, &p.random);
    save(k, p.best);
    verdict linear = k->linear ? solve_linear(k, guess, round, p.best, a) : UNDECIDED;
    if (linear == SOLVED) return 1;
    if (linear == UNDECIDED) {
        if (guess && solve_from_guess(k, guess, &p, a)) return 1;
        if (solve_from_scattered_starts(k, round, attempts, &p, a)) return 1;
    }
    restore(k, p.best);
    return 0;
}

int dsge_search(const dsge_equations *e, const dsge_plan *plan, double *z, int round, int attempts, double *work) {
    arena whole = arena_over(work);
    double *stated = take(&whole, e->stated_count), *given = take(&whole, e->unknowns);
    double *scratch = take_dirty(&whole, e->scratch);
    for (int u = 0; u < plan->unknown_start[plan->blocks]; u++) z[plan->unknowns[u]] = NAN;
    run_formulas(e, z, scratch);
    for (int s = 0; s < e->unknowns; s++) given[s] = plan->guess[s];
    for (int b = 0; b < plan->blocks; b++) {
        arena a = whole;
        block k = open_block(e, plan, b, z, &a);
        run_stated(e, z, stated, scratch); /* a stated value may use unknowns that earlier blocks have found */
        for (int s = 0; s < e->stated_count; s++)
            if (isfinite(stated[s]) && (plan->verify_stated || isnan(plan->guess[e->stated[s]])))
                given[e->stated[s]] = stated[s];
        int any = 0;
        double *guess = take(&a, k.columns);
        for (int j = 0; j < k.columns; j++) {
            int slot = k.slots[j],
                usable = !isnan(given[slot]) && (!plan->sign[slot] || given[slot] * plan->sign[slot] > 0);
            guess[j] = usable ? given[slot] : NAN;
            any |= usable;
        }
        if (!search_block(&k, any && (round == 0 || k.linear) ? guess : NULL, round, attempts, a)) return b;
    }
    return -1;
}
