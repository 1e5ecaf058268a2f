// LAPACKE, from whichever library has it.
#pragma once

#if __has_include(<lapacke.h>)
#include <lapacke.h>
#else
#define MKL_Complex16 double _Complex
#include <mkl_lapacke.h>
#endif
