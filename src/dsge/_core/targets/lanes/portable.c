/* Two draws at a time in the compiler's own vectors, for any processor. */
#include "lanes.h"

#ifdef __GNUC__
#define LANES 2
#include "kernels/lane_entries.h"

const dsge_lanes dsge_portable_lanes = LANE_KERNELS;
#endif
