// Finding parts of the CUDA toolkit, however they were installed.
#pragma once
#include "support/text.h"

// NULL if there is no NVRTC of that major version.
void *toolkit_open_nvrtc(Context *cx, int major);
// The folders to include cuRAND's Philox header from; none if it is not there.
Strings toolkit_curand_folders(Context *cx);
