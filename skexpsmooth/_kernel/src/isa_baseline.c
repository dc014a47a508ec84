/* The kernel for any CPU: SSE2 or NEON, or scalars where C has no vector types. */
#include "kernel.h"

#define LANES BASELINE_LANES
#include "search.h"

const Kernel kernel_baseline = {losses, slopes, search};
