// The printed summary of an output, read from the file in blocks.
#pragma once
#include "output/storage/outline.h"

void report_write(Context *cx, const char *path, Text *text);

// Sends the summary's warning on accuracy, if it has one, as a message.
void report_warn(Context *cx, const char *path);
