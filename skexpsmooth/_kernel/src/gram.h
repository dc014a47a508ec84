/* The products of errors and their differences, and the linear system that they make.
   Each sum runs in the order of the periods, so every instruction set gets the same bits. */
#include "grid.h"

enum { TILE = 4, WIDEST_TILE = 5, FEW = 4 };

/* The lower triangle of [errors, Jacobian]' [errors, Jacobian], in rows of whole vectors. */
typedef struct {
    double *sums, *weights;
    int64_t size, stride;
} Gram;

#define GRAM(g, i, j) ((g)->sums[(i) * (g)->stride + (j)])

/* With few columns most lanes would be idle, and scalars are faster. */
INLINE void add_few(Gram *g, const double *row, int64_t n_rows, int64_t width, int size,
                    bool weighted) {
    double sums[FEW][FEW] = {{0}}, terms[FEW];
    /* With no count of rows, compilers do not vectorise sums that have to stay in order. */
    const double *const end = row + n_rows * width;
    for (int64_t t = 0; row != end; t++, row += width)
        UNROLLED for (int i = 0; i < size; i++) {
            terms[i] = i ? row[i] - row[0] : row[0];
            if (weighted) terms[i] *= g->weights[t];
            UNROLLED for (int j = 0; j <= i; j++) sums[i][j] += terms[i] * terms[j];
        }
    UNROLLED for (int i = 0; i < size; i++)
        UNROLLED for (int j = 0; j <= i; j++) GRAM(g, i, j) += sums[i][j];
}

/* `height` rows of the matrix from row i, by `width` vectors from vector v. */
INLINE void add_tile(Gram *g, const lanes *row, int64_t n_rows, int64_t n_vectors, int64_t i,
                     int64_t v, int height, int width) {
    lanes sums[TILE][WIDEST_TILE];
#define EACH_SUM UNROLLED for (int k = 0; k < height; k++) UNROLLED for (int w = 0; w < width; w++)
    EACH_SUM sums[k][w] = splat(0);
    for (int64_t t = 0; t < n_rows; t++, row += n_vectors)
        EACH_SUM sums[k][w] += ((const double *)row)[i + k] * row[v + w];
    EACH_SUM *(lanes *)&GRAM(g, i + k, (v + w) * LANES) += sums[k][w];
#undef EACH_SUM
}

/* Take each row's first error from the others in its first `width` vectors, and weigh all. */
INLINE void take_differences(lanes *row, const double *weights, int64_t n_rows, int64_t n_vectors,
                             int64_t width, bool weighted) {
    lanes nudged = splat(1); /* a write to one lane would stall the next read of all */
    LANE(nudged, 0) = 0;
    for (int64_t t = 0; t < n_rows; t++, row += n_vectors) {
        const double error = LANE(row[0], 0), weight = weighted ? weights[t] : 1;
        row[0] = (row[0] - error * nudged) * weight;
        for (int64_t v = 1; v < width; v++) row[v] = (row[v] - error) * weight;
    }
}

INLINE void add_rows(Gram *g, lanes *errors, int64_t n_rows, int64_t n_vectors, bool weighted) {
#define ADD_FEW(size) add_few(g, (double *)errors, n_rows, n_vectors * LANES, size, weighted)
    if (g->size <= FEW) {
        if (g->size == 2) ADD_FEW(2);
        else if (g->size == 3) ADD_FEW(3);
        else ADD_FEW(4);
        return;
    }
#undef ADD_FEW
#define TAKE_DIFFERENCES(width) take_differences(errors, g->weights, n_rows, n_vectors, width, weighted)
    switch (vectors_for(g->size)) { /* a loop over so few vectors costs as much as its work */
    case 2: TAKE_DIFFERENCES(2); break;
    case 3: TAKE_DIFFERENCES(3); break;
    case 4: TAKE_DIFFERENCES(4); break;
    case 5: TAKE_DIFFERENCES(5); break;
    default: TAKE_DIFFERENCES(vectors_for(g->size));
    }
#undef TAKE_DIFFERENCES
#define ADD_TILE(height, width) \
    (add_tile(g, errors, n_rows, n_vectors, i, v, height, width), v += width)
    for (int64_t i = 0; i < g->size; i += TILE) {
        const int64_t end = vectors_for(smaller(i + TILE, g->size));
        for (int64_t v = 0; v < end;) {
            if (i + 1 == g->size && end - v >= WIDEST_TILE) ADD_TILE(1, WIDEST_TILE);
            else if (i + 1 == g->size && end - v >= 3) ADD_TILE(1, 3);
            else if (i + 1 == g->size) ADD_TILE(1, 1);
            else if (end - v == 3) ADD_TILE(TILE, 3);
            else if (end - v >= 2) ADD_TILE(TILE, 2);
            else ADD_TILE(TILE, 1);
        }
    }
#undef ADD_TILE
}

/* Take in rows of a candidate's error, then those of its nudged copies, `n_vectors` apart.
   Under an absolute loss they are weighted, so that least squares moves towards least
   absolute errors. */
FUNCTION void accumulate(Gram *g, lanes *errors, int64_t n_rows, int64_t n_vectors, bool absolute,
                         double loss) {
    if (!absolute) {
        add_rows(g, errors, n_rows, n_vectors, false);
        return;
    }
    double *restrict weights = g->weights;
    for (int64_t t = 0; t < n_rows; t++) weights[t] = LANE(errors[t * n_vectors], 0);
    for (int64_t t = 0; t < n_rows; t++) weights[t] = 1 / sqrt(fabs(weights[t]) + 1e-4 * loss);
    add_rows(g, errors, n_rows, n_vectors, true);
}

/* Solve a x = b in place, reading the upper triangle of a, whose rows are whole vectors.
   False unless a is positive definite. */
FUNCTION bool solve(double *a, int64_t stride, double *b, int64_t n) {
    const int64_t n_vectors = vectors_for(n);
    for (int64_t k = 0; k < n; k++) {
        const double *pivot_row = a + k * stride;
        if (!(pivot_row[k] > 0)) return false;
        const double inverse = 1 / pivot_row[k], pivot_b = b[k];
        for (int64_t i = k + 1; i < n; i++) {
            lanes *row = (lanes *)(a + i * stride);
            const double multiple = pivot_row[i] * inverse;
            for (int64_t v = (uint64_t)i / LANES; v < n_vectors; v++)
                row[v] -= multiple * ((const lanes *)pivot_row)[v];
            b[i] -= multiple * pivot_b;
        }
    }
    for (int64_t k = n - 1; k >= 0; k--) {
        const double x = b[k] /= a[k * stride + k];
        for (int64_t i = 0; i < k; i++) b[i] -= a[i * stride + k] * x;
    }
    return true;
}
