/* The LAPACK and BLAS routines that the core calls, which lapack.pxi takes from SciPy. Matrices are by columns, and
 * each function returns whether it succeeded.
 *
 * SciPy's integers may have 32 or 64 bits. On a little-endian machine a 64-bit integer serves as either, if one that is
 * written starts at zero. Only an array of them must know their width. */
#ifndef DSGE_LAPACK_H
#define DSGE_LAPACK_H

#define DSGE_LAPACK_ROUTINES(X) X(ilaver) X(dgemm) X(dgghrd) X(dhgeqz) X(dtgsen) X(dgees) X(dtrsen) X(dtrsyl)

/* Their names, with NULL after the last. `dsge_use_lapack` takes their addresses, and returns the integers' bytes. */
extern const char *const dsge_lapack_names[];
int dsge_use_lapack(void *const *addresses);

/* C += A' B, where C is m by n. */
void dsge_add_product(int m, int n, int k, const double *A, const double *B, double *C);

/* The generalised Schur form of (E, D), where D is triangular already, with its right vectors in Z. The roots are
 * (re + i im) / beta, and `roots` holds those three in turn. Then the `chosen` roots can be moved to the front.
 * These use only level-1 BLAS, which never starts threads of its own. */
#define DSGE_QZ_WORK(n) (5 * (n) + 16)
int dsge_qz(int n, int stride, double *E, double *D, double *Z, double *roots, double *work);
int dsge_order_qz(int n, int stride, const int *chosen, double *E, double *D, double *Z, double *roots, int *count,
                  double *work);

/* The same for the real Schur form of one matrix. */
#define DSGE_SCHUR_WORK(n) (8 * (n))
int dsge_schur(int n, int stride, double *T, double *Z, double *re, double *im, double *work);
int dsge_order_schur(int n, int stride, const int *chosen, double *T, double *Z, int *count, double *work);

/* Solves A X - X B = C in place of C, for A and B in Schur form, or for their transposes if `form` is 'T'. */
int dsge_schur_sylvester(char form, int m, int n, int stride, double *A, double *B, double *C, int c_stride);

#endif
