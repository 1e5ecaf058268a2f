// What the printed summary needs to know of the census's private figures.
//
// "census" has CENSUS_KINDS counts for each column up to the error estimate, then for each event, and with `require`
// for being accepted and for each of the criteria. "witnesses" has
// a record for each of the members below: its number, or NaN if there is none, and its columns up to the results.
#pragma once
#include "output/sinks/sink.h"

enum { FIRST_EVENT_QUESTION = COLUMN_ESTIMATE + 1 };
static inline int accepted_question(const Outline *o) { return FIRST_EVENT_QUESTION + o->events.size; }
// The first member of each cause of failure, the first of each cause of an incomplete scan, and the least accurate.
enum { WITNESS_CAUSES = 0, WITNESS_SCANS = CENSUS_KINDS, WITNESS_WORST = 2 * CENSUS_KINDS, WITNESSES };
static inline int witness_size(const Outline *outline) { return 1 + outline->first_result; }
