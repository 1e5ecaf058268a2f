// Prints one core's peak rate of double-precision multiply-adds, in GFLOP/s. Build with -O2 -march=native.
#include <stdio.h>
#include <time.h>

#if defined(__AVX512F__)
enum { LANES = 8 };
#elif defined(__AVX__)
enum { LANES = 4 };
#else
enum { LANES = 2 };
#endif
enum { CHAINS = 12, ROUNDS = 100000000 }; // enough independent chains to hide the latency
typedef double Vector __attribute__((vector_size(8 * LANES)));

int main(int count, char **words) {
    (void)words;
    Vector sums[CHAINS], factor = 1.0 / (1 + count) - (Vector){0};
    for (int i = 0; i < CHAINS; i++) sums[i] = factor * i;
    clock_t since = clock();
    for (int round = 0; round < ROUNDS; round++) {
#pragma GCC unroll 12
        for (int i = 0; i < CHAINS; i++) sums[i] = sums[i] * factor + factor;
    }
    double seconds = (double)(clock() - since) / CLOCKS_PER_SEC, total = 0;
    for (int i = 0; i < CHAINS; i++) total += sums[i][0];
    printf("%.1f\n", 2e-9 * LANES * CHAINS * ROUNDS / seconds);
    return total < 0;
}
