// A checkpoint of format 1, which is one finished batch: the layout's rows up to `format_1_rows`, the kept members'
// series and densities, and a band for each cell of each pool.
#pragma once
#include "output/storage/checkpoint.h"
#include "output/writer.h"

// False if it does not have the shape that its members need.
bool part_fits(const Checkpoint *part, const Layout *layout, const Outline *outline);
// `scratch` is a context for the call's own memory, apart from the writer's.
void part_replay(Context *scratch, const Checkpoint *part, Writer *writer);
