// The figures' variables in an output file.
#pragma once
#include "output/sinks/figure.h"
#include "support/values.h"

typedef struct {
    Dataset *d;
    const Outline *outline;
    const Figures *figures;
    Field *fields; // by figure; a private one has none
    Values scratch;
} FigureFile;

// The dimension for "sweep", "quantile" or "factor", with its coordinate. Both are defined if they are not there.
int figure_axis(Dataset *d, const Outline *outline, const char *role);
// Defines the variables that the file lacks, and fills in their coordinates.
FigureFile *figure_file_open(Dataset *d, const Outline *outline, const Figures *figures);
// `values` has each pool's figures. These return the checksum of what the file then holds for those pools.
uint64_t figure_file_write(FigureFile *file, Range pools, const double *values);
uint64_t figure_file_checksum(FigureFile *file, Range pools);
// Overwrites in `values` each figure that a file has a value for.
void figure_file_read(FigureFile *file, Dataset *from, Range pools, double *values);
double figure_file_bytes(const Outline *outline, const Figures *figures); // beyond the layout's
