#include "config/dates.h"
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

static const char DIGITS[] = "0123456789", LETTERS[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
static const char *const MONTHS[] = {"january", "february", "march",     "april",   "may",      "june",
                                     "july",    "august",   "september", "october", "november", "december"};
static const char *const WEEKDAYS[] = {"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"};

// What has been read of a date.
typedef struct {
    int numbers[3], digits[3], count;
    int month; // from 1, if it came by name
    double clock;
} Fields;

static int find_shortened(const char *const *names, int count, const char *word, size_t length) {
    EACH (i, count)
        if (length >= 3 && !strncasecmp(names[i], word, length)) return i;
    return -1;
}

// Reads one or two digits.
static bool take_part(const char **at, int most, int *value) {
    int digits = (int)MIN(strspn(*at, DIGITS), 2);
    *value = 0;
    EACH (i, digits) *value = 10 * *value + *(*at)++ - '0';
    return digits && *value <= most;
}

static bool take(const char **at, const char *word) {
    bool found = !strncasecmp(*at, word, strlen(word));
    *at += found ? strlen(word) : 0;
    return found;
}

// clock = hours ":" minutes (":" seconds)? ("am" | "pm")? ("Z" | "UTC" | "GMT")? offset?      Returns NULL on a fault.
static const char *read_clock(const char *at, double *clock) {
    int hours = 0, minutes = 0, seconds = 0;
    if (!take_part(&at, 24, &hours) || !take(&at, ":") || !take_part(&at, 59, &minutes)) return NULL;
    if (take(&at, ":") && !take_part(&at, 60, &seconds)) return NULL;
    *clock = 60.0 * minutes + seconds;
    if (take(&at, "."))
        for (int place = 1; isdigit((unsigned char)*at); place++) *clock += (*at++ - '0') * pow(10, -place);
    take(&at, " ");
    bool afternoon = take(&at, "pm");
    if (afternoon || take(&at, "am")) hours = hours > 12 ? -1 : hours % 12 + 12 * afternoon;
    if (hours < 0) return NULL;
    *clock += 3600.0 * hours;
    take(&at, " ");
    if (!take(&at, "z") && !take(&at, "utc")) take(&at, "gmt");
    int sign = take(&at, "+") ? 1 : take(&at, "-") ? -1 : 0;
    if (!sign) return at;
    if (!take_part(&at, 14, &hours)) return NULL;
    take(&at, ":");
    take_part(&at, 59, &minutes);
    *clock -= sign * (3600.0 * hours + 60.0 * minutes);
    return at;
}

static const char *read_word(const char *at, Fields *f) {
    static const char *const fillers[] = {"T", "st", "nd", "rd", "th", "of"};
    size_t length = strspn(at, LETTERS);
    int month = find_shortened(MONTHS, LENGTH(MONTHS), at, length);
    bool known = (month >= 0 && !f->month) || find_shortened(WEEKDAYS, LENGTH(WEEKDAYS), at, length) >= 0;
    EACH (i, LENGTH(fillers))
        known = known || (f->count && strlen(fillers[i]) == length && !strncmp(at, fillers[i], length));
    if (month >= 0) f->month = month + 1;
    return known ? at + length : NULL;
}

static const char *read_field(const char *at, Fields *f) {
    size_t digits = strspn(at, DIGITS);
    if (!digits) return read_word(at, f);
    if (at[digits] == ':') return read_clock(at, &f->clock);
    long value = digits <= 8 ? strtol(at, NULL, 10) : 0;
    if (digits == 8 && !f->count) { // 20200227
        *f = (Fields){{(int)value / 10000, (int)value / 100 % 100, (int)value % 100}, {4, 2, 2}, .count = 3};
    } else {
        if (digits > 4 || digits == 3 || f->count == 3) return NULL;
        f->digits[f->count] = (int)digits;
        f->numbers[f->count++] = (int)value;
    }
    return at + digits;
}

static struct tm parts_of(double seconds) {
    struct tm parts = {0};
    gmtime_r(&(time_t){(time_t)floor(seconds)}, &parts);
    return parts;
}

static double seconds_of(int year, int month, int day) {
    struct tm parts = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    double seconds = (double)timegm(&parts);
    return parts.tm_mon == month - 1 && parts.tm_mday == day ? seconds : NAN;
}

bool date_parse(const char *text, double near, Date *date) {
    Fields f = {0};
    for (const char *at = text; *at; at += strspn(at, " ,./-"))
        if (!(at = read_field(at, &f))) return false;
    const int *n = f.numbers, *digits = f.digits;
    int given = f.count + (f.month > 0);
    bool year_first = digits[0] == 4, whole_month = given == 2 && year_first && (f.month || text[4] == '-');
    if ((given != 3 && !whole_month) || digits[1] == (f.month && !year_first ? 1 : 4) ||
        digits[2] == (year_first ? 4 : 1))
        return false;
    int last = f.count - 1, year = n[year_first ? 0 : last];
    if (!year_first && digits[last] == 2) year += 100 * (int)lround((parts_of(near).tm_year + 1900 - year) / 100.0);
    date->has_order = !f.month && !year_first;
    EACH (order, DATE_ORDERS) {
        int month = f.month ? f.month : n[year_first || order == DAY_FIRST],
            day = whole_month  ? 1
                  : year_first ? n[last]
                               : n[date->has_order && order == MONTH_FIRST];
        date->seconds[order] = seconds_of(year, month, day) + f.clock;
    }
    return true;
}

const char *date_text(Context *cx, double seconds) {
    struct tm p = parts_of(seconds);
    double fraction = seconds - floor(seconds);
    return format(cx, "%04d-%02d-%02d %02d:%02d:%0*.*f", p.tm_year + 1900, p.tm_mon + 1, p.tm_mday, p.tm_hour, p.tm_min,
                  fraction ? 9 : 2, fraction ? 6 : 0, p.tm_sec + fraction);
}

static const struct {
    const char *names[3];
    double seconds;
} UNITS[] = {{{"second", "s", "sec"}, 1},
             {{"minute", "min", "min"}, 60},
             {{"hour", "h", "hr"}, 3600},
             {{"day", "d", "d"}, DAY_SECONDS},
             {{"week", "wk", "w"}, 7.0 * DAY_SECONDS},
             {{"month", "mo", "mo"}, 365.25 / 12 * DAY_SECONDS},
             {{"year", "yr", "y"}, 365.25 * DAY_SECONDS}};

double time_unit_seconds(const char *name) {
    EACH (i, LENGTH(UNITS))
        EACH (k, LENGTH(UNITS[i].names)) {
            const char *rest = name;
            if (take(&rest, UNITS[i].names[k]) && (!*rest || !strcasecmp(rest, "s"))) return UNITS[i].seconds;
        }
    return 0;
}

const char *time_unit_name(double seconds) {
    EACH (i, LENGTH(UNITS))
        if (UNITS[i].seconds == seconds) return UNITS[i].names[0];
    return NULL;
}
