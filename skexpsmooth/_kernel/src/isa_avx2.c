/* The kernel for x86-64 CPUs with AVX2 and FMA. */
#include "kernel.h"

#ifdef HAS_X86_VARIANTS
#include <immintrin.h>
#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#define MULTIPLY_ADD _mm256_fmadd_pd
#include "search.h"

const Kernel kernel_avx2 = {losses, slopes, search};
#endif
