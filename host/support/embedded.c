#include "support/embedded.h"
#include "support/text.h"

const Embedded *embedded_find(const char *name) {
    for (const Embedded *file = embedded_files; file->name; file++)
        if (same(file->name, name)) return file;
    return NULL;
}
