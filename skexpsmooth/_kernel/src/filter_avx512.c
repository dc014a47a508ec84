/* The filter for x86-64 CPUs with AVX-512. */
#include "bank.h"

#ifdef HAS_X86_VARIANTS
#define LANES 8
#define TARGET __attribute__((target("avx512f")))
#define FILTER filter_avx512
#include "filter.h"
#endif
