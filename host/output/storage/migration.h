// Reading what format 1 stored. Format 2 adds variables by member, whose rows follow all others in a checkpoint.
#pragma once
#include "output/storage/dataset.h"

// The added variables are found by their `role` attribute, since a user's name may have pushed theirs aside.
bool dataset_find_role(Dataset *d, const char *role, Field *field);
// What a member of format 1 with this status gets for an added variable.
double format_1_value(const char *role, double status);
