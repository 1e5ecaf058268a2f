// Dates as people write them, with or without a time of day. They are Gregorian, and UTC unless they have an offset.
#pragma once
#include "support/text.h"

enum { DAY_SECONDS = 86400 };
enum { DAY_FIRST, MONTH_FIRST, DATE_ORDERS };

// Seconds from 1970 when read each way, or NaN where that reading is no date. Most forms read the same both ways.
typedef struct {
    double seconds[DATE_ORDERS];
    bool has_order; // it begins with a day and a month, both as numbers
} Date;

// Returns false if the text does not look like a date. A year of two digits is the one nearest to the date `near`.
bool date_parse(const char *text, double near, Date *date);
const char *date_text(Context *cx, double seconds);

double time_unit_seconds(const char *name); // 0 if it is no unit of time
const char *time_unit_name(double seconds);
