// Kernels, bundled models and data tables, built into the library by tools/embed.
#pragma once
#include <stddef.h>

typedef struct {
    const char *name; // the path from the project's root
    const char *data; // followed by a zero byte
    size_t size;
} Embedded;

extern const Embedded embedded_files[]; // ends with a NULL name
const Embedded *embedded_find(const char *name);
