#include "model/read/series_file.h"
#include "config/dates.h"
#include "support/hash.h"
#include "support/sort.h"
#include <math.h>
#include <string.h>
#include <strings.h>

enum { MAX_ROWS = 10000000, LEAST_SERIAL_DATE = 10000 };

// A column of dates is read in both orders at once, and an order drops out at the first row that it cannot read.
struct TimeColumn {
    Builder *b;
    Csv *csv;
    int column;
    Place place;
    bool must_rise, dated, fits[DATE_ORDERS];
    Readings readings[DATE_ORDERS];
    const char *unclear; // the first date that the two read differently
};

// In the order of preference. Those from "day" on only suggest a time.
static const char *const TIME_NAMES[] = {"time", "t", "date", "day", "week", "month", "year"};
enum { SURE_TIME_NAMES = 3 };

static int column_among(Strings header, int names, int other_than) {
    EACH (k, names)
        EACH (i, header.count)
            if (i != other_than && !strcasecmp(header.at[i], TIME_NAMES[k])) return i;
    return -1;
}

static bool is_named_like_time(const char *heading) {
    EACH (k, LENGTH(TIME_NAMES))
        if (!strcasecmp(heading, TIME_NAMES[k])) return true;
    return false;
}

// The first column, unless that holds row names or the values themselves.
static int find_time(Builder *b, const Csv *csv, int column, const char *path) {
    Strings header = csv_header(csv);
    int named = column_among(header, SURE_TIME_NAMES, column),
        likely = column_among(header, LENGTH(TIME_NAMES), column);
    if (column && !csv_has_row_names(csv)) {
        if (likely > 0 && !is_named_like_time(header.at[0]))
            note(b->cx, "warning: %s: the first column, '%s', is taken as time, and not '%s'; name one with 'time'",
                 path, shown(b->cx, header.at[0]), shown(b->cx, header.at[likely]));
        return 0;
    }
    if (named >= 0) return named;
    if (!column)
        csv_fail(csv, 0,
                 "the first column must be time, with the values in a later one; or name the time column with 'time'");
    if (column > 1)
        note(b->cx, "warning: %s: the first column has no name, so '%s' is taken as time", path,
             shown(b->cx, header.at[1]));
    return column > 1;
}

// Eight digits are a date only in a model that has dates, and whose unit is too long for them to be a time.
static bool holds_date(const TimeColumn *c) {
    const Calendar *calendar = &c->b->model->calendar;
    const char *cell = csv_cell(c->csv, c->column);
    Date date;
    if (!date_parse(cell, calendar->origin, &date)) return false;
    return cell[strspn(cell, "0123456789")] || (calendar->dated && calendar->unit >= 3600 && !isnan(date.seconds[0]));
}

static void read_times(TimeColumn *c, double times[DATE_ORDERS]) {
    Context *cx = c->b->cx;
    const char *cell = csv_cell(c->csv, c->column);
    if (!c->dated) {
        times[DAY_FIRST] = times[MONTH_FIRST] = csv_number(c->csv, c->column);
        return;
    }
    Date date;
    if (!date_parse(cell, c->b->model->calendar.origin, &date))
        csv_fail(c->csv, c->column,
                 format(cx, "'%.60s' is not a date; write it as in 2020-02-27 or 2020-02-27 18:30", cell));
    EACH (order, DATE_ORDERS) times[order] = calendar_time(c->b, date.seconds[order], c->place);
    if (!c->unclear && times[DAY_FIRST] != times[MONTH_FIRST]) c->unclear = format(cx, "%s", cell);
}

static void look_at_first_row(TimeColumn *c) {
    c->dated = holds_date(c);
    if (c->dated) return;
    if (c->b->model->calendar.dated && !strcasecmp(csv_header(c->csv).at[c->column], "date") &&
        csv_number(c->csv, c->column) > LEAST_SERIAL_DATE)
        csv_fail(c->csv, c->column, "this looks like a spreadsheet's number for a date; format the column as dates");
    c->fits[DAY_FIRST] = true, c->fits[MONTH_FIRST] = false;
}

void time_column_add(TimeColumn *c, double value) {
    Context *cx = c->b->cx;
    double times[DATE_ORDERS];
    if (!c->readings[DAY_FIRST].count && !c->readings[MONTH_FIRST].count) look_at_first_row(c);
    read_times(c, times);
    const char *cell = csv_cell(c->csv, c->column), *fault = NULL;
    EACH (order, DATE_ORDERS) {
        Readings *own = &c->readings[order];
        if (!c->fits[order]) continue;
        double last = own->count && c->must_rise ? own->at[own->count - 1].time : -INFINITY;
        if (own->count >= MAX_ROWS) csv_fail(c->csv, c->column, format(cx, "more rows than the limit of %d", MAX_ROWS));
        PUSH(cx, *own, (Reading){times[order], value});
        if ((c->fits[order] = times[order] > last)) continue;
        fault = isnan(times[order]) ? format(cx, "there is no such date as '%.60s'%s", cell,
                                             !c->unclear          ? ""
                                             : order == DAY_FIRST ? ", read as day/month"
                                                                  : ", read as month/day")
                : c->dated          ? format(cx, "times must increase, but '%.60s' is not after the row before", cell)
                                    : format(cx, "times must increase, but %g follows %g", times[order], last);
    }
    if (!c->fits[DAY_FIRST] && !c->fits[MONTH_FIRST]) csv_fail(c->csv, c->column, fault);
}

static const char *path_of(Builder *b, const Value *entry) { return value_text(b->cx, value_find(entry, "file")); }

void timed_table_refuse(Builder *b, const Csv *csv, const Value *entry, Place place, const char *name) {
    Strings header = csv_header(csv);
    FAIL_AT(b->cx, place, "%s has no column '%s'%s", path_of(b, entry), shown(b->cx, name),
            did_you_mean(b->cx, name, header.at, header.count));
}

// The wanted columns are `names`, the time column if the entry names one, and any that only help to find the header.
static Csv *open_table(Builder *b, const Value *entry, Strings names, const char *const *helpers, int helper_count) {
    const Value *time = value_find(entry, "time");
    Strings wanted = {0};
    EACH (i, names.count) PUSH(b->cx, wanted, names.at[i]);
    if (time) PUSH(b->cx, wanted, value_text(b->cx, time));
    EACH (i, time ? 0 : helper_count) PUSH(b->cx, wanted, helpers[i]);
    return csv_open(b->cx, path_of(b, entry), value_find(entry, "file")->place, wanted.at, wanted.count);
}

// `values` is the first column of those.
static TimeColumn time_column(Builder *b, Csv *csv, const Value *entry, int names, int values) {
    static const char *const orders[] = {"dmy", "mdy"};
    const Value *time = value_find(entry, "time"), *dates = value_find(entry, "dates");
    int order = dates ? value_choice(b->cx, dates, orders, LENGTH(orders)) : -1,
        column = time ? csv_column_of(csv, names) : find_time(b, csv, values, path_of(b, entry));
    if (time && column < 0) timed_table_refuse(b, csv, entry, time->place, time->text);
    return (TimeColumn){b, csv, column, entry->key_place, .fits = {order != MONTH_FIRST, order != DAY_FIRST}};
}

Readings time_column_finish(const TimeColumn *c, const Value *entry) {
    csv_finish(c->csv);
    if (c->unclear && c->fits[DAY_FIRST] && c->fits[MONTH_FIRST])
        FAIL_AT(c->b->cx, entry->key_place,
                "the dates in %s, such as '%s', could be day/month or month/day; add 'dates: dmy' or 'dates: mdy'",
                path_of(c->b, entry), shown(c->b->cx, c->unclear));
    return c->readings[c->fits[DAY_FIRST] ? DAY_FIRST : MONTH_FIRST];
}

Readings series_file_read(Builder *b, const Value *entry, Strings headings, bool has_gaps) {
    Csv *csv = open_table(b, entry, headings, NULL, 0);
    int values = -1;
    EACH (i, headings.count) values = values < 0 ? csv_column_of(csv, i) : values;
    if (values < 0) timed_table_refuse(b, csv, entry, entry->key_place, headings.at[0]);
    TimeColumn c = time_column(b, csv, entry, headings.count, values);
    c.must_rise = true;
    while (csv_next_row(csv)) {
        bool missing = csv_is_missing(csv, values);
        if (missing && !has_gaps) csv_fail(csv, values, "the value is missing; 'gaps: interpolate' bridges such cells");
        time_column_add(&c, missing ? NAN : csv_number(csv, values));
    }
    return time_column_finish(&c, entry);
}

static Numbers in_order(Builder *b, const Keyed *order, Numbers values) {
    Numbers sorted = {0};
    EACH (i, values.count) PUSH(b->cx, sorted, values.at[order[i].index]);
    if (sorted.count)
        b->model->data_hash = hash_bytes(sorted.at, sizeof(double) * (size_t)sorted.count, b->model->data_hash);
    return sorted;
}

Csv *timed_table_open(Builder *b, const Value *entry, Strings names) {
    return open_table(b, entry, names, TIME_NAMES, LENGTH(TIME_NAMES));
}

TimeColumn *time_column_new(Builder *b, Csv *csv, const Value *entry, int names) {
    int first = csv_header(csv).count;
    EACH (i, names) first = csv_column_of(csv, i) < 0 ? first : MIN(first, csv_column_of(csv, i));
    TimeColumn *c = NEW(b->cx, TimeColumn, 1);
    *c = time_column(b, csv, entry, names, first);
    return c;
}

Timetable timetable_read(Builder *b, const Value *entry, Strings names) {
    Csv *csv = timed_table_open(b, entry, names);
    Timetable table = {.columns = NEW(b->cx, Numbers, names.count), .header = csv_header(csv)};
    TimeColumn *c = time_column_new(b, csv, entry, names.count);
    while (csv_next_row(csv)) {
        time_column_add(c, 0);
        EACH (i, names.count)
            if (csv_column_of(csv, i) >= 0) PUSH(b->cx, table.columns[i], csv_number(csv, csv_column_of(csv, i)));
    }
    Readings rows = time_column_finish(c, entry);
    Keyed *keys = NEW(b->cx, Keyed, 2 * rows.count);
    EACH (i, rows.count) {
        PUSH(b->cx, table.times, rows.at[i].time);
        keys[i] = (Keyed){key_of_double(rows.at[i].time + 0.0), i};
    }
    const Keyed *order = sort_keyed(keys, keys + rows.count, rows.count);
    table.times = in_order(b, order, table.times);
    EACH (i, names.count) table.columns[i] = in_order(b, order, table.columns[i]);
    return table;
}
