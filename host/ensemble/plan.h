// How a member is set up for the kernel. Its steps are the kernel's own affair, so a member nearly always runs once.
// It runs again if its age classes were too wide, or if it needs a past that it did not keep.
#pragma once
#include "codegen/program.h"

typedef struct {
    int classes;
    double oldest, youngest_cut; // ages; the second is the least threshold that is not zero
    bool avoids_grid, keeps_all_past;
} Plan;

// Sets what a member begins with, from its ages. A finer run gets other classes.
void plan_first(const Program *program, const Launch *launch, double refinement, Plan *plan);
// Returns true if the member must run again under the changed plan. Otherwise the verdict is final, and may be changed.
bool plan_again(const Launch *launch, Verdict *verdict, Plan *plan);
