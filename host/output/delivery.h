// What a worker hands to the thread that writes the output. From another rank it comes packed.
#pragma once
#include "output/sinks/sinks.h"

enum { SOURCE_LENGTH = 96 };

typedef struct {
    char source[SOURCE_LENGTH]; // the version and the back end

    Range written;                  // the members that these are of
    Values rows, series, densities; // of those that keep them
    Values figures;                 // of each pool, if the members are whole sweep points

    Range counted;     // the members that these are of; it may be empty
    Tally whole, pool; // the second, if figures are by sweep point and the members are part of one
    bool has_pool;
} Delivery;

void delivery_pack(Context *cx, Values *packed, const Delivery *delivery);
Delivery delivery_unpack(Context *cx, Values packed); // a view
