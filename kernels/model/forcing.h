// Measured series: rows of a time and the cubic that starts there. One that `repeats` ends with the start of its
// next period, and its rows are numbered on through the periods.
#pragma once
#include "base/lanes.h"

// The row that holds `time`, plus the fraction of the way to the next.
INLINE wide forcing_position(const double *table, int rows, int repeats, wide times) {
    wide position = W(0);
    double first = table[0], last = table[(rows - 1) * SERIES_RECORD];
    EACH_LANE (lane) {
        double time = LANE(times, lane), turns = repeats ? double_floor((time - first) / (last - first)) : 0;
        if (repeats) time -= turns * (last - first);
        LANE(position, lane) = turns * (rows - 1);
        if (time >= last) { // it goes on rising, or no switch to the last row would be seen
            double beyond = (time - last) / (last - table[(rows - 2) * SERIES_RECORD]);
            LANE(position, lane) += rows - 1 + (beyond < 0.5 ? beyond : 0.5);
        }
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
        LANE(position, lane) += row + (time - record[0]) / (record[SERIES_RECORD] - record[0]);
    }
    return position;
}

INLINE wide forcing_value(const double *table, int rows, int repeats, wide row, wide times) {
    wide value = W(0);
    EACH_LANE (lane) {
        double own = LANE(row, lane), time = LANE(times, lane);
        if (repeats) {
            double turns = double_floor(own / (rows - 1));
            own -= turns * (rows - 1);
            time -= turns * (table[(rows - 1) * SERIES_RECORD] - table[0]);
        }
        const double *record = table + (own > 0 && own < rows ? (int)own : 0) * SERIES_RECORD;
        double x = time - record[0];
        LANE(value, lane) = record[1] + x * (record[2] + x * (record[3] + x * record[4]));
    }
    return value;
}
