// time.origin, and dates where the model file takes a time.
#include "config/dates.h"
#include "model/read/builder.h"
#include <math.h>
#include <string.h>

// 2020-02-27 is a date, but 365-5 and 20200227 are numbers, and so is 1/2/2020.
static bool read_date(Builder *b, const Value *value, double *seconds) {
    Date date;
    if (!value || value->kind != VALUE_TEXT || !date_parse(value->text, 0, &date)) return false;
    const char *text = value->text;
    bool is_iso = strlen(text) >= 10 && text[4] == '-' && text[7] == '-';
    if (!is_iso && !text[strspn(text, "0123456789 ./-")]) {
        bool looks_dated = strchr(text, '/') != strrchr(text, '/') || strchr(text, '-') != strrchr(text, '-');
        if (looks_dated && b->model->calendar.dated)
            FAIL_AT(b->cx, value->place, "write a date as year-month-day, as in 2020-02-27");
        if (looks_dated) WARN_AT(b->cx, value->place, "this is read as arithmetic; write a date as in 2020-02-27");
        return false;
    }
    EACH (i, b->symbols.count)
        if (!is_iso && b->symbols.at[i]->kind == NAME_PARAMETER && strlen(b->symbols.at[i]->name) >= 3 &&
            strstr(text, b->symbols.at[i]->name))
            return false; // 30 - march - 10
    if (date.has_order || isnan(date.seconds[0]))
        FAIL_AT(b->cx, value->place, "%s; write year-month-day, as in 2020-02-27",
                date.has_order ? "this date's order is unclear" : "there is no such date");
    *seconds = date.seconds[0];
    return true;
}

void calendar_read(Builder *b) {
    Model *model = b->model;
    Calendar *calendar = &model->calendar;
    const Value *time = value_find(model->document, "time"), *origin = value_find(time, "origin"),
                *unit = value_find(model->units, "time");
    calendar->dated = origin != NULL;
    calendar->dated = read_date(b, origin ? origin : value_find(time, "start"), &calendar->origin);
    if (origin && !calendar->dated) FAIL_AT(b->cx, origin->place, "'origin' is the date of t = 0, as in 2020-02-27");
    calendar->unit = unit ? time_unit_seconds(unit->text) : DAY_SECONDS;
    if (calendar->dated && unit && !calendar->unit)
        FAIL_AT(b->cx, unit->place,
                "with dates, the unit of time is one of second, minute, hour, day, week, month and year");
}

double calendar_time(Builder *b, double seconds, Place place) {
    const Calendar *calendar = &b->model->calendar;
    if (!calendar->dated)
        FAIL_AT(b->cx, place,
                "dates need to know when t = 0 is: give time.origin, or a date as time.start, as in 2020-02-27");
    return (seconds - calendar->origin) / calendar->unit;
}

double read_time_value(Builder *b, const Value *value) {
    double seconds = 0;
    return read_date(b, value, &seconds) ? calendar_time(b, seconds, value->place) : read_number(b, value);
}

Expr read_time_expression(Builder *b, const Value *value) {
    double seconds = 0;
    return read_date(b, value, &seconds) ? number(b->g, calendar_time(b, seconds, value->place))
                                         : read_expression(b, value, 0);
}
