/* Nelder and Mead's simplex on the constants, within their bounds. An absolute loss stops
   the descent short. Its twin is scipy's, as reference/search.py calls it. */
#include "descent.h"

typedef struct {
    double at[N_CONSTANTS], share; /* of the loss at the start */
} Vertex;

enum { REFLECTED, EXPANDED, OUTSIDE, INSIDE, N_MOVES };

FUNCTION void score_vertices(Search *s, int n, const double *params, double loss,
                             Vertex *vertices, int count) {
    double points[N_CONSTANTS * (N_CONSTANTS + 1)] = {0}, losses[N_CONSTANTS + 1];
    for (int k = 0; k < n; k++)
        for (int v = 0; v < count; v++)
            points[k * count + v] = vertices[v].at[k] =
                clip(vertices[v].at[k], s->lower[s->free[k]], s->upper[s->free[k]]);
    score_points(&s->block, params, (Points){s->free, n, points, count}, losses);
    for (int v = 0; v < count; v++) vertices[v].share = clip(losses[v], 0, 1e6 * loss) / loss;
}

/* Best first. Returns whether the simplex has shrunk to a point. */
FUNCTION bool sort_vertices(Vertex *vertices, int n) {
    bool small = true;
    for (int v = 1; v <= n; v++)
        for (int u = v; u > 0 && vertices[u].share < vertices[u - 1].share; u--) {
            const Vertex better = vertices[u];
            vertices[u] = vertices[u - 1], vertices[u - 1] = better;
        }
    for (int v = 1; v <= n; v++)
        for (int k = 0; k < n; k++) small &= fabs(vertices[v].at[k] - vertices[0].at[k]) <= 1e-5;
    return small && vertices[n].share - vertices[0].share <= 1e-7;
}

FUNCTION double simplex(Search *s, int n, double *params, double loss) {
    static const double REACH[N_MOVES] = {1, 2, 0.5, -0.5};
    if (!can_improve(loss)) return loss;
    Vertex vertices[N_CONSTANTS + 1], moves[N_MOVES];
    for (int v = 0; v <= n; v++)
        for (int k = 0; k < n; k++) {
            const double x = params[s->free[k]], low = s->lower[s->free[k]], high = s->upper[s->free[k]];
            vertices[v].at[k] = x + (v == k + 1) * (x - low < high - x ? 0.02 : -0.02) * (high - low);
        }
    score_vertices(s, n, params, loss, vertices, n + 1);
    for (int calls = n + 1; !sort_vertices(vertices, n) && calls < 200 * n; calls += 2) {
        for (int k = 0; k < n; k++) {
            double centre = 0;
            for (int v = 0; v < n; v++) centre += vertices[v].at[k];
            for (int m = 0; m < N_MOVES; m++)
                moves[m].at[k] = (1 + REACH[m]) * (centre / n) - REACH[m] * vertices[n].at[k];
        }
        score_vertices(s, n, params, loss, moves, N_MOVES); /* side by side, they cost one */
        const double reflected = moves[REFLECTED].share, worst = vertices[n].share;
        if (reflected < vertices[0].share) {
            vertices[n] = moves[moves[EXPANDED].share < reflected ? EXPANDED : REFLECTED];
        } else if (reflected < vertices[n - 1].share) {
            vertices[n] = moves[REFLECTED], calls--;
        } else if (reflected < worst ? moves[OUTSIDE].share <= reflected : moves[INSIDE].share < worst) {
            vertices[n] = moves[reflected < worst ? OUTSIDE : INSIDE];
        } else {
            for (int v = 1; v <= n; v++)
                for (int k = 0; k < n; k++)
                    vertices[v].at[k] = vertices[0].at[k] + 0.5 * (vertices[v].at[k] - vertices[0].at[k]);
            score_vertices(s, n, params, loss, vertices + 1, n), calls += n;
        }
    }
    if (!(vertices[0].share < 1 - 1e-9)) return loss;
    for (int k = 0; k < n; k++) params[s->free[k]] = vertices[0].at[k];
    return vertices[0].share * loss;
}
