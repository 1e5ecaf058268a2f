#include "model/read/series_file.h"
#include "config/csv.h"
#include "config/dates.h"
#include <math.h>
#include <string.h>
#include <strings.h>

enum { MAX_ROWS = 10000000, LEAST_SERIAL_DATE = 10000 };

// A column of dates is read in both orders at once, and an order drops out at the first row that it cannot read.
typedef struct {
    Builder *b;
    Csv *csv;
    int column;
    Place place;
    bool dated, fits[DATE_ORDERS];
    Readings readings[DATE_ORDERS];
    const char *unclear; // the first date that the two read differently
} TimeColumn;

// The first column, unless that holds row names or the series itself.
static int find_time(Builder *b, const Csv *csv, int column, const char *path) {
    static const char *const names[] = {"time", "t", "date"};
    Strings header = csv_header(csv);
    if (column && !csv_has_row_names(csv)) return 0;
    EACH (k, LENGTH(names))
        EACH (i, header.count)
            if (i != column && !strcasecmp(header.at[i], names[k])) return i;
    if (!column)
        csv_fail(csv, 0,
                 "the first column must be time, with the series in a later one; or name the time column with 'time'");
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

static void add_row(TimeColumn *c, double value) {
    Context *cx = c->b->cx;
    double times[DATE_ORDERS];
    read_times(c, times);
    const char *cell = csv_cell(c->csv, c->column), *fault = NULL;
    EACH (order, DATE_ORDERS) {
        Readings *own = &c->readings[order];
        if (!c->fits[order]) continue;
        double last = own->count ? own->at[own->count - 1].time : -INFINITY;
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

Readings series_file_read(Builder *b, const Value *entry, Strings headings, bool has_gaps) {
    static const char *const orders[] = {"dmy", "mdy"};
    const Value *file = value_find(entry, "file"), *time = value_find(entry, "time"),
                *dates = value_find(entry, "dates");
    const char *path = value_text(b->cx, file);
    Strings names = {0};
    EACH (i, headings.count) PUSH(b->cx, names, headings.at[i]);
    if (time) PUSH(b->cx, names, value_text(b->cx, time));
    Csv *csv = csv_open(b->cx, path, file->place, names.at, names.count);
    Strings header = csv_header(csv);
    int values = -1, times = time ? csv_column_of(csv, headings.count) : 0,
        order = dates ? value_choice(b->cx, dates, orders, LENGTH(orders)) : -1;
    EACH (i, headings.count) values = values < 0 ? csv_column_of(csv, i) : values;
    if (values < 0 || times < 0) {
        const char *name = names.at[values < 0 ? 0 : headings.count];
        FAIL_AT(b->cx, values >= 0 && time ? time->place : entry->key_place, "%s has no column '%s'%s", path,
                shown(b->cx, name), did_you_mean(b->cx, name, header.at, header.count));
    }
    TimeColumn c = {b, csv, time ? times : find_time(b, csv, values, path), entry->key_place,
                    .fits = {order != MONTH_FIRST, order != DAY_FIRST}};
    for (bool first = true; csv_next_row(csv); first = false) {
        if (first) c.dated = holds_date(&c);
        if (first && !c.dated && b->model->calendar.dated && !strcasecmp(header.at[c.column], "date") &&
            csv_number(csv, c.column) > LEAST_SERIAL_DATE)
            csv_fail(csv, c.column, "this looks like a spreadsheet's number for a date; format the column as dates");
        if (first && !c.dated) c.fits[DAY_FIRST] = true, c.fits[MONTH_FIRST] = false;
        bool missing = csv_is_missing(csv, values);
        if (missing && !has_gaps) csv_fail(csv, values, "the value is missing; 'gaps: interpolate' bridges such cells");
        add_row(&c, missing ? NAN : csv_number(csv, values));
    }
    csv_finish(csv);
    if (c.unclear && c.fits[DAY_FIRST] && c.fits[MONTH_FIRST])
        FAIL_AT(b->cx, entry->key_place,
                "the dates in %s, such as '%s', could be day/month or month/day; add 'dates: dmy' or 'dates: mdy'",
                path, shown(b->cx, c.unclear));
    return c.readings[c.fits[DAY_FIRST] ? DAY_FIRST : MONTH_FIRST];
}
