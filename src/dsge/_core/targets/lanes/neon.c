/* Two draws at a time on 64-bit ARM, which always has NEON. */
#include "lanes.h"

#if defined(__GNUC__) && defined(__aarch64__)
#include <arm_neon.h>

#define LANES 2
#define FUSED(a, b, c) ((number)vfmaq_f64((float64x2_t)(c), (float64x2_t)(a), (float64x2_t)(b)))
#define SQUARE_ROOTS(x) ((number)vsqrtq_f64((float64x2_t)(x)))
#define ANY_LANE(m) (vmaxvq_u32((uint32x4_t)(m)) != 0)
#include "kernels/lane_entries.h"

const dsge_lanes dsge_neon_lanes = LANE_KERNELS;
#endif
