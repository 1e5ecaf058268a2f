// Each file's tests, and what they share.
#pragma once
#include "support/context.h"
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
// cmocka has a fail() of its own, and needs the headers above.
#include <cmocka.h>

int test_parser(void);
int test_random(void);
int test_sketch(void);
int test_elementary(void);
int test_functions(void);
int test_tableau(void);
int test_control(void);
int test_api(void);

// A seeded generator, so that property tests repeat.
static inline uint32_t next_random(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*state >> 33);
}
#define assert_near(got, want, within) assert_true(__builtin_fabs((got) - (want)) <= (within))
