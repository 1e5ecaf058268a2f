// Draws on the device. cuRAND's header is slow for NVRTC, so nvcc compiles this when the library is built.
#include "draw.h"
#include <curand_kernel.h>

extern "C" __global__ void lagswarm_draw(double *uniforms, unsigned long long seed, unsigned long long stream,
                                         unsigned long long first, int count) {
    int i = (int)(blockIdx.x * blockDim.x + threadIdx.x);
    if (i >= count) return;
    curandStatePhilox4_32_10_t state;
    curand_init(seed, stream, 4 * (first + i), &state);
    uint4 words = curand4(&state);
    uniforms[i] = uniform_from_words(words.x, words.y);
}
