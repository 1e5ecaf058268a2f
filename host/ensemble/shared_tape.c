#include "ensemble/shared_tape.h"

enum { TAPE_BYTES = 64 << 20, LEAST_THREADS = 1024 }; // a GPU takes a batch in turns, if its tapes would take more

int tape_share(Device *d, const Tape *tape, int capacity, SharedTape *shared) {
    int most = d->is_gpu ? MIN(MAX(TAPE_BYTES / (int)sizeof(double) / tape->size, LEAST_THREADS), capacity) : capacity,
        copies = d->is_gpu ? most : 1;
    shared->in.inner = SHARED_LIST(d, tape->inner);
    shared->in.sums = SHARED_LIST(d, tape->sums);
    if (tape->tables) shared->in.tables = SHARED_LIST(d, *tape->tables);
    shared->in.values = DEVICE_ARRAY(d, double, (size_t)tape->size *(size_t)copies);
    shared->in.spacing = copies;
    shared->numbers = SHARED_LIST(d, tape->numbers), shared->number_count = tape->numbers.count;
    shared->steps = SHARED_LIST(d, tape->steps), shared->step_count = tape->steps.count;
    return most;
}

void shared_tape_pass(Device *device, Pass pass, void *arguments, SharedTape *shared, int most, int members) {
    for (shared->offset = 0; shared->offset < members; shared->offset += most)
        device_pass(device, pass, arguments, MIN(most, members - shared->offset));
}
