// How a member is set up for the kernel. Its steps are the kernel's own affair, so a member nearly always runs once.
// It runs again if its age classes were too wide, or if it needs a past that it did not keep.
#pragma once
#include "codegen/program.h"

typedef struct {
    int classes;
    double oldest;     // age
    double time_scale; // that age, or the longest lag
    bool avoids_grid, keeps_all_past;
} Plan;

// `youngest_cut` is the least age threshold that is not zero.
Plan plan_first(const Program *program, const Launch *launch, double oldest, double youngest_cut);
// Returns true if the member must run again under the changed plan. Otherwise the verdict is final, and may be changed.
bool plan_again(const Launch *launch, Verdict *verdict, Plan *plan);
// The count rounded up to five significant bits: few enough values that members can share vectors.
double on_ladder(double count);
