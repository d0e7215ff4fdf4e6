/* The lanes' code at a width of one, in standard C. */
#define LANES 1
#include "kernels/lane_entries.h"

const dsge_lanes dsge_plain_lanes = LANE_KERNELS;
