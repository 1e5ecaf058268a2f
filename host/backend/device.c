#include "backend/device.h"

const char *const ENTRY_NAMES[ENTRY_COUNT] = {"lagswarm_sizes", "lagswarm_start", "lagswarm_adaptive",
                                              "lagswarm_grid",  "lagswarm_grow",  "lagswarm_report"};

static int cell_count(const Program *program) { return program->system->model->output.times * program->shown; }

int64_t series_bytes(const Program *program, int lanes, int capacity) {
    return (int64_t)(cell_count(program) + lanes - 1) / lanes * lanes * capacity * program_real_bytes(program);
}

int64_t density_values(const Program *program, const Launch *launch) {
    return (int64_t)launch->times * launch->ages * program->system->model->densities.count;
}

void series_unpack(const Program *program, const void *strips, size_t stride, int lanes, double *cells) {
    EACH (cell, cell_count(program)) {
        size_t place = (size_t)(cell / lanes) * stride + (size_t)(cell % lanes);
        cells[cell] = program->single ? ((const float *)strips)[place] : ((const double *)strips)[place];
    }
}

void series_pack(const Program *program, void *strips, size_t stride, int lanes, const double *cells) {
    EACH (cell, cell_count(program)) {
        size_t place = (size_t)(cell / lanes) * stride + (size_t)(cell % lanes);
        if (program->single)
            ((float *)strips)[place] = (float)cells[cell];
        else
            ((double *)strips)[place] = cells[cell];
    }
}
