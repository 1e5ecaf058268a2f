// Reads a text file a line at a time as UTF-8, whatever its encoding and line ends.
#pragma once
#include "support/text.h"

typedef struct Lines Lines;

// Returns NULL, with errno set, if the file cannot be opened.
Lines *lines_open(Context *cx, const char *path);
// The next line without its end, valid until the next call; NULL after the last.
char *lines_next(Lines *lines);
int64_t lines_number(const Lines *lines);
// True once a line that is not UTF-8 was read as Windows-1252, which is a guess.
bool lines_guessed_encoding(const Lines *lines);
