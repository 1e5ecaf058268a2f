// AVX-512's intrinsics in terms of older ones, for kernels that are compiled with EMULATED_VECTORS.
#pragma once
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
