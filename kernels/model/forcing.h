// Measured series: rows of a time and the cubic that starts there. Outside its range a series is held.
#pragma once
#include "base/lanes.h"

// The row that holds `time`, plus the fraction of the way to the next.
INLINE wide forcing_position(const double *table, int rows, wide times) {
    wide position = W(0);
    double first = table[0], last = table[(rows - 1) * SERIES_RECORD];
    EACH_LANE (lane) {
        double time = LANE(times, lane);
        if (time >= last) LANE(position, lane) = rows - 1;
        if (!(time > first && time < last)) continue;
        int low = 0, high = rows - 1,
            row = (int)((time - first) / (last - first) * (rows - 1)); // right if rows are even
        for (row = row < high ? row : high - 1;
             time < table[row * SERIES_RECORD] || time >= table[(row + 1) * SERIES_RECORD]; row = (low + high) / 2) {
            if (time < table[row * SERIES_RECORD])
                high = row;
            else
                low = row + 1;
        }
        const double *record = table + row * SERIES_RECORD;
        LANE(position, lane) = row + (time - record[0]) / (record[SERIES_RECORD] - record[0]);
    }
    return position;
}

INLINE wide forcing_value(const double *table, int rows, wide row, wide times) {
    wide value = W(0);
    EACH_LANE (lane) {
        const double *record =
            table + (LANE(row, lane) > 0 && LANE(row, lane) < rows ? (int)LANE(row, lane) : 0) * SERIES_RECORD;
        double x = LANE(times, lane) - record[0];
        LANE(value, lane) = record[1] + x * (record[2] + x * (record[3] + x * record[4]));
    }
    return value;
}
