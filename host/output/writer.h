// A run's output file while it is being made. Rows go straight to their places in it, in any order. So it holds them
// for the checkpoints too, and a resumed run goes on in the same file.
#pragma once
#include "output/ledger.h"
#include "output/rows.h"

typedef struct {
    Dataset *d;
    Ledger *ledger;
    RowFile rows;
    size_t unflushed; // bytes
} Writer;

double writer_bytes(const Layout *layout, const Ledger *ledger); // of the finished file
// With `reopen`, the file is one that an earlier run left.
Writer *writer_open(Context *cx, const char *draft, const char *name, const Layout *layout, const Outline *outline,
                    bool reopen, double further_bytes);
void writer_add(Writer *writer, const Delivery *delivery);
// Hands what has been written to the system, where it outlasts this process.
void writer_sync(Writer *writer);
// A line for the `history` attribute.
const char *history_line(Context *cx, const char *action);
