// Lookups, lane by lane.
#pragma once
#include "base/lanes.h"
#include "base/table.h"

INLINE wide lookup_place(const double *table, wide x) {
    EACH_LANE (lane) LANE(x, lane) = table_place(table, LANE(x, lane));
    return x;
}

INLINE wide lookup_entry(const double *table, wide row) {
    EACH_LANE (lane) LANE(row, lane) = table_entry(table, LANE(row, lane));
    return row;
}
