// The printed summary of an output, read from the file in blocks.
#pragma once
#include "output/storage/outline.h"

void report_write(Context *cx, const char *path, Text *text);
