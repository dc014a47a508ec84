/* The filter for x86-64 CPUs with AVX2. */
#include "bank.h"

#ifdef HAS_X86_VARIANTS
#define LANES 4
#define TARGET __attribute__((target("avx2")))
#define FILTER filter_avx2
#include "filter.h"
#endif
