// The pass that sums what Sobol indices and their intervals need, over the rows of a Saltelli design.
//
// A row has a summary's values at A, at B, and at A with each factor from B. About a centre, it gives the middle
// m = (a + b)/2 and the variance's term V = (a^2 + b^2)/2. A factor's change d from A gives the first-order term
// F = b d (Saltelli et al. 2010) and the total term T = d^2/2 (Jansen 1999). The sums of their products allow the
// centre to be moved later, and so two sets of sums to be merged.
#pragma once
#include "reduce/sheet.h"
#include "reduce/tiling.h"

// Rows with a value missing are seen, but not counted.
enum { SUM_CENTRE, SUM_SEEN, SUM_ROWS, SUM_M, SUM_MM, SUM_V, SUM_VM, SUM_VV, COMMON_SUMS };
enum { SUM_D, SUM_DM, SUM_DV, SUM_F, SUM_FD, SUM_FF, SUM_FM, SUM_FV, SUM_T, SUM_TT, SUM_TM, SUM_TV, FACTOR_SUMS };

PORTABLE int saltelli_sums(int factors) { return COMMON_SUMS + FACTOR_SUMS * factors; }

PORTABLE void saltelli_add_row(double *sums, const double *row, int64_t spacing, int factors) {
    sums[SUM_SEEN]++;
    EACH (i, factors + 2)
        if (!is_bounded(row[i * spacing])) return;
    if (sums[SUM_ROWS]++ == 0) sums[SUM_CENTRE] = (row[0] + row[spacing]) / 2;
    double a = row[0] - sums[SUM_CENTRE], b = row[spacing] - sums[SUM_CENTRE], m = (a + b) / 2, v = (a * a + b * b) / 2;
    sums[SUM_M] += m, sums[SUM_MM] += m * m, sums[SUM_V] += v, sums[SUM_VM] += v * m, sums[SUM_VV] += v * v;
    EACH (i, factors) {
        double *own = sums + COMMON_SUMS + FACTOR_SUMS * i, d = row[(i + 2) * spacing] - row[0], f = b * d,
               t = d * d / 2;
        own[SUM_D] += d, own[SUM_DM] += d * m, own[SUM_DV] += d * v;
        own[SUM_F] += f, own[SUM_FD] += f * d, own[SUM_FF] += f * f, own[SUM_FM] += f * m, own[SUM_FV] += f * v;
        own[SUM_T] += t, own[SUM_TT] += t * t, own[SUM_TM] += t * m, own[SUM_TV] += t * v;
    }
}

typedef struct {
    Sheet table;
    Tiling tiling; // in rows of the design
    int skipped;   // members before the first whole row
    const int *summaries;
    int summary_count, factors;
    double *sums; // [tile][pool][summary]
} Saltelli;

// An item is one summary of one tile.
PORTABLE void saltelli_pass(const Saltelli *s, int first, int end) {
    EACH_ITEM(item, first, end) {
        Tile tile = tile_at(&s->tiling, item / s->summary_count);
        const double *values = sheet_column(s->table, s->summaries[item % s->summary_count]) + s->skipped;
        double *sums = s->sums + (int64_t)item * saltelli_sums(s->factors);
        EACH (k, saltelli_sums(s->factors)) sums[k] = 0;
        EACH_ITEM(row, tile.first, tile.first + tile.length)
        saltelli_add_row(sums, values + (int64_t)row * (s->factors + 2), 1, s->factors);
    }
}
