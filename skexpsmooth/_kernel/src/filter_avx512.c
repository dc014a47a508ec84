/* The filter for x86-64 CPUs with AVX-512. */
#include "bank.h"

#ifdef HAS_X86_VARIANTS
#include <immintrin.h>
#define LANES 8
#define TARGET __attribute__((target("avx512f")))
#define HIGHEST _mm512_max_pd
#define LOWEST _mm512_min_pd
#define FILTER filter_avx512
#include "filter.h"
#endif
