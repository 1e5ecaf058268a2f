#include "backend/mover.h"

Mover mover_new(Device *device, int most_members, int width, bool by_cell) {
    return (Mover){device, BUFFER(device, int, most_members),
                   BUFFER(device, double, (size_t)most_members *(size_t)width), width, by_cell};
}

static Selection on_device(const Mover *m, Selection s, int count) {
    if (!s.members || !m->device->is_gpu) return s;
    memcpy(m->members.host, s.members, sizeof(int) * (size_t)count);
    buffer_put(m->device, m->members, sizeof(int) * (size_t)count);
    s.members = m->members.at;
    return s;
}

static Selection packed(const Mover *m, int count) {
    return (Selection){.sheet = {m->packed.at, count, m->by_cell ? 1 : m->width}};
}

static size_t packed_bytes(const Mover *m, int count) { return sizeof(double) * (size_t)count * (size_t)m->width; }

double *mover_fetch(const Mover *m, Selection from, int count) {
    if (count && m->width)
        device_pass(m->device, PASS_copy, &(Copy){on_device(m, from, count), packed(m, count), m->width}, count);
    return buffer_get(m->device, m->packed, packed_bytes(m, count));
}

void mover_store(const Mover *m, Selection to, int count) {
    if (!count || !m->width) return;
    buffer_put(m->device, m->packed, packed_bytes(m, count));
    device_pass(m->device, PASS_copy, &(Copy){packed(m, count), on_device(m, to, count), m->width}, count);
}
