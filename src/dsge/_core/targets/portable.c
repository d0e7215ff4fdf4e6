/* One draw at a time in the compiler's own 128-bit vectors: SSE2 on x86-64, and NEON on ARM. */
#include "core.h"

#ifdef __GNUC__
#include "kernels/entries.h"

const dsge_kernels dsge_portable_kernels = KERNELS;
#endif
