// Builds a run's output file from its parts, which must come in order.
#pragma once
#include "output/storage/part.h"

typedef struct Writer Writer;

Writer *writer_new(Context *cx, const char *draft, const char *name, const Layout *layout, const Outline *outline,
                   const char *backend);
void writer_add(Writer *writer, const Part *part);
// Closes the file. Returns how many members did not fail.
int64_t writer_finish(Writer *writer);
// A line for the `history` attribute.
const char *history_line(Context *cx, const char *action);
