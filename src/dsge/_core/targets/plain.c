/* One draw at a time in standard C, which is all that a compiler without vector types builds. */
#define DSGE_SCALAR
#include "kernels/entries.h"

const dsge_kernels dsge_plain_kernels = KERNELS;
