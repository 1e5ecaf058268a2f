// Where an output's members were computed. A source is a version and a back end, as in "lagswarm 0.2.0 on cpu".
#pragma once
#include "output/ledger.h"

void source_name(char source[SOURCE_LENGTH], const char *backend); // of this version
// Adds a file's sources to the ledger.
void sources_read(Dataset *d, Ledger *ledger);
// Sets the attributes, and warns if there are several.
void sources_write(Dataset *d, Strings sources);
