// What the fuzz targets share. Each is one file with a `fuzz_one`, which may fail as the product does on bad input.
// A find is a crash, a sanitizer's report, a leak, or a slow input.
#pragma once
#include "support/files.h"

void fuzz_one(Context *cx, const Text *input);
// The path of a file that holds the input.
const char *fuzz_file(Context *cx, const Text *input);
