// The random streams and the Sobol directions, against cuRAND itself where it is installed.
#include "draw/philox.h"
#include "ensemble/directions.h"
#include "unit.h"
#include <dlfcn.h>
#undef EACH

#include "chance/philox_lanes.h"

enum { PHILOX = 161, JOE_KUO_32 = 101, SUBSEQUENCES = 65536, DIMENSIONS = 512 };

static void *curand(const char *name) {
    void *library = dlopen("libcurand.so.10", RTLD_NOW);
    if (!library) skip();
    return dlsym(library, name);
}

static void philox_starts_as_curands(void **state) {
    (void)state;
    // cuRAND 13.0 after curand_init(1234, 0, 0).
    static const uint32_t expected[] = {0x2090b348, 0xda7cf0ab, 0x4401906f, 0xcbca470e,
                                        0x9eeede35, 0x1cbe137c, 0xfa277093, 0x147edd50};
    uint32_t words[8];
    philox_words(1234, 0, 0, words);
    philox_words(1234, 0, 1, words + 4);
    assert_memory_equal(words, expected, sizeof words);
}

static void lanes_have_the_same_words(void **state) {
    (void)state;
    const uint64_t seed = 0xfedcba9876543210U;
    EACH (turn, 100) {
        uint64_t block = scrambled((uint64_t)turn), stream = scrambled(block);
        uint32_t expected[4];
        word one = {0, 1};
        Words w = philox_lanes(seed, (Words){{one * block, one * (block >> 32), one * stream, one * (stream >> 32)}});
        philox_words(seed, stream, block, expected);
        EACH (k, 4) assert_int_equal((uint32_t)w.of[k][1], expected[k]);
    }
}

// The host generator takes a block of four words from each of its subsequences in turn.
static void philox_matches_curand_word_for_word(void **state) {
    (void)state;
    static uint32_t theirs[2][SUBSEQUENCES][4];
    const uint64_t seed = 0xfedcba9876543210U;
    void *generator = NULL;
    assert_int_equal(((int (*)(void **, int))curand("curandCreateGeneratorHost"))(&generator, PHILOX), 0);
    assert_int_equal(((int (*)(void *, uint64_t))curand("curandSetPseudoRandomGeneratorSeed"))(generator, seed), 0);
    assert_int_equal(((int (*)(void *, void *, size_t))curand("curandGenerate"))(generator, theirs, sizeof theirs / 4),
                     0);
    ((int (*)(void *))curand("curandDestroyGenerator"))(generator);
    EACH (block, 2)
        EACH (stream, SUBSEQUENCES) {
            uint32_t words[4];
            philox_words(seed, (uint64_t)stream, (uint64_t)block, words);
            assert_memory_equal(words, theirs[block][stream], sizeof words);
        }
}

static void sobol_directions_match_curands(void **state) {
    (void)state;
    Directions *theirs = NULL;
    assert_int_equal(((int (*)(Directions **, int))curand("curandGetDirectionVectors32"))(&theirs, JOE_KUO_32), 0);
    Context cx = {0};
    assert_memory_equal(sobol_directions(&cx, DIMENSIONS), theirs, DIMENSIONS * sizeof(Directions));
    context_release(&cx, NULL);
}

static void latin_strata_are_a_permutation(void **state) {
    (void)state;
    for (int count = 1; count < 300; count += 7) {
        bool taken[300] = {0};
        EACH (sample, count) taken[latin_stratum((uint64_t)count, sample, count)] = true;
        EACH (stratum, count) assert_true(taken[stratum]);
    }
}

int test_random(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(philox_starts_as_curands), cmocka_unit_test(lanes_have_the_same_words),
        cmocka_unit_test(philox_matches_curand_word_for_word), cmocka_unit_test(sobol_directions_match_curands),
        cmocka_unit_test(latin_strata_are_a_permutation)};
    return cmocka_run_group_tests_name("random", tests, NULL, NULL);
}
