/* A SIMD vector of LANES doubles, with the few operations that C lacks for it. */

#ifndef TARGET
#define TARGET
#endif
#define FUNCTION static TARGET

#ifdef __GNUC__
#define INLINE static inline TARGET __attribute__((always_inline))
#elif defined(_MSC_VER)
#define INLINE static __forceinline
#else
#define INLINE static inline
#endif

/* The time to compile a function grows faster than its size. */
#ifdef __GNUC__
#define APART static TARGET __attribute__((noinline))
#else
#define APART static
#endif

#ifdef __GNUC__
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define UNROLLED
#endif

#if LANES > 1
typedef double lanes __attribute__((vector_size(8 * LANES)));
typedef int64_t lane_bits __attribute__((vector_size(8 * LANES)));
INLINE lanes magnitude(lanes x) { return (lanes)((lane_bits)x & INT64_MAX); }
INLINE double first_lane(lanes x) { return x[0]; }
#else
typedef double lanes;
INLINE lanes magnitude(lanes x) { return fabs(x); }
INLINE double first_lane(lanes x) { return x; }
#endif

/* a + sign * b, for a sign of 1 or -1: the bits of a plain sum, but from a multiplier.
   An additive season has twice as many sums as products, which leaves those units idle. */
INLINE lanes sum_on_multiplier(lanes a, double sign, lanes b) {
#ifdef MULTIPLY_ADD
    lanes signs = (lanes){0} + sign;
    __asm__("" : "+x"(signs)); /* or the compiler turns it back into a sum */
    return MULTIPLY_ADD(signs, b, a);
#else
    return sign > 0 ? a + b : a - b;
#endif
}

/* This takes an address, which keeps the vector out of the registers. */
#define LANE(vector, i) (((double *)&(vector))[i])

INLINE lanes splat(double x) {
    const lanes zero = {0};
    return x - zero;
}

/* For an exponent from 0 to 1. A trend is mostly near 1, where two short series give the
   power to the last bit or two, in all lanes at once: log(b) = 2 atanh((b - 1) / (b + 1)). */
INLINE lanes power(lanes base, lanes exponent) {
    const lanes z = (base - 1) / (base + 1), square = z * z;
    lanes series = splat(1.0 / 15), out = splat(1);
    UNROLLED for (int k = 13; k > 0; k -= 2) series = series * square + 1.0 / k;
    const lanes x = 2 * exponent * z * series;
    UNROLLED for (int k = 11; k > 0; k--) out = 1 + x * (1.0 / k) * out;
    for (int i = 0; i < LANES; i++) {
        if (LANE(exponent, i) == 1) LANE(out, i) = LANE(base, i);
        else if (!(fabs(LANE(z, i)) < 0.1)) LANE(out, i) = pow(LANE(base, i), LANE(exponent, i));
    }
    return out;
}

INLINE int64_t vectors_for(int64_t count) { return (count + LANES - 1) / LANES; }

INLINE int64_t smaller(int64_t a, int64_t b) { return a < b ? a : b; }

INLINE int64_t larger(int64_t a, int64_t b) { return a > b ? a : b; }

/* Zeroed, aligned memory in pieces, all freed together. */
typedef struct {
    void *pieces[24];
    int count;
    bool failed;
} Arena;

FUNCTION void *reserve(Arena *arena, int64_t count, size_t size) {
    char *piece = calloc((size_t)count * size + 64, 1);
    arena->pieces[arena->count++] = piece;
    arena->failed |= !piece;
    return piece ? piece + (64 - (uintptr_t)piece % 64) : NULL;
}

FUNCTION bool release(Arena *arena) {
    while (arena->count) free(arena->pieces[--arena->count]);
    return !arena->failed;
}
