/* The filter for x86-64 CPUs with AVX2. */
#include "bank.h"

#ifdef HAS_X86_VARIANTS
#include <immintrin.h>
#define LANES 4
#define TARGET __attribute__((target("avx2")))
#define HIGHEST _mm256_max_pd
#define LOWEST _mm256_min_pd
#define FILTER filter_avx2
#include "filter.h"
#endif
