/* The filter for any CPU. */
#include "bank.h"

#define LANES BASELINE_LANES
#define FILTER filter_baseline
#include "filter.h"
