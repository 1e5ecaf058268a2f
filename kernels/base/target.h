// What the kernel is compiled for. The host defines these before any file; the defaults let a header stand alone.
#pragma once

#ifndef SINGLE
#define SINGLE 0 // 1 in single precision
#endif
#ifndef VECTOR_BYTES
#define VECTOR_BYTES 16 // the width of a CPU's vectors
#endif
#ifndef VECTOR_LIBRARY
#define VECTOR_LIBRARY 0 // 1 if libmvec or SLEEF supplies the elementary functions of those vectors
#endif
#ifndef SMALL_MODEL
#define SMALL_MODEL 1 // 0 keeps loops and calls as they are, or a large model would take minutes to compile
#endif
