#include "linalg/lapack.h"

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the calls to LAPACK need a little-endian machine"
#endif

typedef int64_t integer;
typedef integer *I;
typedef double *D;
typedef const char *C;

static struct {
    void (*ilaver)(I, I, I);
    void (*dgemm)(C, C, I, I, I, D, const double *, I, const double *, I, D, D, I);
    void (*dgghrd)(C, C, I, I, I, D, I, D, I, D, I, D, I, I);
    void (*dhgeqz)(C, C, C, I, I, I, D, I, D, I, D, D, D, D, I, D, I, D, I, I);
    void (*dtgsen)(I, I, I, void *, I, D, I, D, I, D, D, D, D, I, D, I, I, D, D, D, D, I, I, I, I);
    void (*dgees)(C, C, void *, I, D, I, I, D, D, D, I, D, I, I, I);
    void (*dtrsen)(C, C, void *, I, D, I, D, I, D, D, I, D, D, D, I, I, I, I);
    void (*dtrsyl)(C, C, I, I, I, D, I, D, I, D, I, D, I);
} lapack;
static int integer_bytes;

#define NAME(name) #name,
const char *const dsge_lapack_names[] = {DSGE_LAPACK_ROUTINES(NAME) NULL};

#define BY(value) (&(integer){value})

/* A routine that writes a small number shows its width by what it leaves of -1. */
int dsge_use_lapack(void *const *addresses) {
#define TAKE(name) memcpy(&lapack.name, addresses++, sizeof(void *));
    DSGE_LAPACK_ROUTINES(TAKE)
    integer major = -1;
    lapack.ilaver(&major, BY(0), BY(0));
    return integer_bytes = major < 0 ? 4 : 8;
}

static void *as_logicals(const int *flags, int n, double *space) {
    for (int i = 0; i < n; i++) memcpy((char *)space + (size_t)i * integer_bytes, BY(flags[i] != 0), integer_bytes);
    return space;
}

void dsge_add_product(int m, int n, int k, const double *A, const double *B, double *out) {
    double one = 1;
    if (m && k) lapack.dgemm("T", "N", BY(m), BY(n), BY(k), &one, A, BY(k), B, BY(k), &one, out, BY(m));
}

int dsge_qz(int n, int stride, double *E, double *F, double *Z, double *roots, double *work) {
    integer info = 0;
    double unused = 0;
    lapack.dgghrd("N", "I", BY(n), BY(1), BY(n), E, BY(stride), F, BY(stride), &unused, BY(1), Z, BY(stride), &info);
    if (info) return 0;
    lapack.dhgeqz("S", "N", "V", BY(n), BY(1), BY(n), E, BY(stride), F, BY(stride), roots, roots + n, roots + 2 * n,
                  &unused, BY(1), Z, BY(stride), work, BY(DSGE_QZ_WORK(n)), &info);
    return !info;
}

int dsge_order_qz(int n, int stride, const int *chosen, double *E, double *F, double *Z, double *roots, int *count,
                  double *work) {
    integer info = 0, moved = 0;
    double unused[2] = {0, 0};
    lapack.dtgsen(BY(0), BY(0), BY(1), as_logicals(chosen, n, work), BY(n), E, BY(stride), F, BY(stride), roots,
                  roots + n, roots + 2 * n, unused, BY(1), Z, BY(stride), &moved, unused, unused, unused, work + n,
                  BY(DSGE_QZ_WORK(n) - n), BY(0), BY(1), &info);
    *count = (int)moved;
    return !info;
}

int dsge_schur(int n, int stride, double *T, double *Z, double *re, double *im, double *work) {
    integer info = 0;
    lapack.dgees("V", "N", NULL, BY(n), T, BY(stride), BY(0), re, im, Z, BY(stride), work, BY(DSGE_SCHUR_WORK(n)),
                 BY(0), &info);
    return !info;
}

int dsge_order_schur(int n, int stride, const int *chosen, double *T, double *Z, int *count, double *work) {
    integer info = 0, moved = 0;
    double unused[2];
    lapack.dtrsen("N", "V", as_logicals(chosen, n, work), BY(n), T, BY(stride), Z, BY(stride), work + n, work + 2 * n,
                  &moved, unused, unused + 1, work + 3 * n, BY(n), BY(0), BY(1), &info);
    *count = (int)moved;
    return !info;
}

int dsge_schur_sylvester(char form, int m, int n, int stride, double *A, double *B, double *X, int c_stride) {
    integer info = 0;
    double scale = 1;
    if (m && n)
        lapack.dtrsyl(&form, &form, BY(-1), BY(m), BY(n), A, BY(stride), B, BY(stride), X, BY(c_stride), &scale, &info);
    return !info && scale == 1;
}
