// Model files to one merged document: `extends`, bundled models and overrides.
#pragma once
#include "config/document.h"

Value *config_load_file(Context *cx, const char *path_or_bundled_name);
Value *config_load_string(Context *cx, const char *text, const char *folder);
// Applies "key.key=value".
void config_override(Context *cx, Value *root, const char *assignment);
Strings config_bundled_names(Context *cx);
