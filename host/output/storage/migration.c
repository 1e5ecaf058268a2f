#include "output/storage/migration.h"
#include "launch.h"
#include <math.h>

bool dataset_find_role(Dataset *d, const char *role, Field *field) {
    EACH (id, dataset_field_count(d))
        if (same(dataset_text(d, id, "role"), role)) {
            *field = dataset_field_at(d, id);
            return true;
        }
    return false;
}

double format_1_value(const char *role, double status) {
    if (same(role, "culprit")) return -1;
    if (same(role, "scan_cause")) return 0;
    if (!same(role, "cause")) return NAN;
    return status <= VERDICT_STOPPED    ? CAUSE_NONE
           : status == VERDICT_SINGULAR ? CAUSE_CONSTRAINT
           : status == VERDICT_INVALID  ? CAUSE_PARAMETERS
                                        : CAUSE_UNRECORDED;
}
