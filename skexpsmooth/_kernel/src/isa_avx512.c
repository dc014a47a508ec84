/* The kernel for x86-64 CPUs with AVX-512. */
#include "kernel.h"

#ifdef HAS_X86_VARIANTS
#define LANES 8
#define TARGET __attribute__((target("avx512f")))
#include "search.h"

const Kernel kernel_avx512 = {losses, slopes, search};
#endif
