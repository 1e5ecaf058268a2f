#include "fit/stages.h"
#include "run/keeper.h"
#include <unistd.h>

enum { COURSE_VALUES = sizeof(Course) / sizeof(double), KEPT_CHECKPOINTS = 2 };

static size_t score_values(const Population *p) { return (size_t)p->count * (size_t)p->dimension; }

bool stages_resume(const Destination *d, const Study *study, const RunOptions *options, Population *p) {
    Context *cx = d->cx;
    Strings paths = checkpoints_to_resume(d, options->resume, options->force);
    Checkpoint c = {0};
    for (int i = paths.count; i--;) {
        CheckpointState state = checkpoint_load(cx, paths.at[i], checkpoint_fingerprint(cx, &study->outline), &c);
        checkpoints_refuse_unless_ours(d, paths.at[i], state);
        size_t count = (c.values.count - COURSE_VALUES) / (size_t)(p->dimension + 1);
        if (state != CHECKPOINT_SOUND || count < HALVES || count > (size_t)p->samples) {
            note(cx, "warning: the checkpoint %s is damaged, so its stage is run again", shown(cx, paths.at[i]));
            unlink(paths.at[i]);
            continue;
        }
        memcpy(&p->course, c.values.at, sizeof p->course);
        p->count = (int)count;
        memcpy(p->scores, c.values.at + COURSE_VALUES, sizeof(double) * score_values(p));
        memcpy(p->log_likelihoods, c.values.at + COURSE_VALUES + score_values(p), sizeof(double) * count);
        note(cx, "resuming: the temperature is %.3g after %.0f stages", p->course.temperature, p->course.stages);
        return true;
    }
    return false;
}

void stages_save(Context *cx, const Destination *d, const Study *study, const Population *p) {
    Values packed = {0};
    memcpy(values_resize(cx, &packed, COURSE_VALUES), &p->course, sizeof p->course);
    values_append(cx, &packed, p->scores, score_values(p));
    values_append(cx, &packed, p->log_likelihoods, (size_t)p->count);
    checkpoint_save(cx, format(cx, "%s/%013.0f.part", d->folder, p->course.stages),
                    checkpoint_fingerprint(cx, &study->outline), packed);
    Strings paths = destination_checkpoints(d);
    EACH (i, paths.count - KEPT_CHECKPOINTS) unlink(paths.at[i]);
}
