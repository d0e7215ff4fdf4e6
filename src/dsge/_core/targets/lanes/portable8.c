/* AVX-512's width in the compiler's own vectors. It is slow, and lets any processor test that width. */
#include "lanes.h"

#ifdef __GNUC__
#define LANES 8
#define UNROLL /* these vectors fit in no register anyway */
#include "kernels/lane_entries.h"

const dsge_lanes dsge_portable8_lanes = LANE_KERNELS;
#endif
