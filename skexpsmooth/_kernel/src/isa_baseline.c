/* The kernel for any CPU: SSE2 or NEON, or scalars where C has no vector types. */
#include "kernel.h"

#ifdef BASELINE_LANES /* checks run the code of a wider CPU on this one */
#define LANES BASELINE_LANES
#elif defined(__GNUC__)
#define LANES 2
#else
#define LANES 1
#endif
#include "search.h"

const Kernel kernel_baseline = {losses, slopes, search};
