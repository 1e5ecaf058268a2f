// The input is a table, in which two columns are wanted.
#include "config/csv.h"
#include "fuzz.h"

void fuzz_one(Context *cx, const Text *input) {
    static const char *const wanted[] = {"time", "k"};
    Csv *csv = csv_open(cx, fuzz_file(cx, input), (Place){0}, wanted, LENGTH(wanted));
    while (csv_next_row(csv))
        EACH (i, LENGTH(wanted))
            if (csv_column_of(csv, i) >= 0) csv_number(csv, csv_column_of(csv, i));
    csv_finish(csv);
}
