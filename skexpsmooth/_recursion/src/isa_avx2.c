/* The kernel for x86-64 CPUs with AVX2. */
#include "kernel.h"

#ifdef HAS_X86_VARIANTS
#define LANES 4
#define TARGET __attribute__((target("avx2")))
#include "search.h"

const Kernel kernel_avx2 = {losses, search};
#endif
