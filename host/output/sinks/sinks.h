// Every sink, driven together.
#pragma once
#include "output/sinks/sink.h"

typedef struct Sinks Sinks;

Sinks *sinks_open(Target *target);
void sinks_add(Sinks *sinks, const Part *part);
void sinks_merge(Sinks *sinks, Dataset *shard, Range members);
void sinks_finish(Sinks *sinks);
