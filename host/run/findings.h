// The analysis of a batch's members, on the host's threads, into the batch's table.
#pragma once
#include "ensemble/members.h"
#include "run/study.h"

typedef struct Finder Finder;

Finder *finder_new(const Study *study, const Machine *machine, const Members *members);
// Where nothing is integrated, it also gives the members their status.
void finder_run(Finder *finder);
