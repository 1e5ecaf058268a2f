// The public functions, as a program uses them. The model needs no compiler: it is only analysed.
#include "support/files.h"
#include "unit.h"
#include <string.h>

static const char MODEL[] =
    "{parameters: {p: 'linspace(1, 4, 4000)'}, equations: {x: p - x^2}, history: {x: 1}, analysis: {equilibrium: {}}}";

static int cancel_once_begun(int64_t done, int64_t members, void *calls) {
    ++*(int *)calls;
    return done > 0 && members == 4000;
}

static void a_cancelled_run_resumes(void **state) {
    (void)state;
    Context cx = {0};
    const char *output = path_from(&cx, folder_temporary(&cx, NULL), "out.nc");
    lagswarm_job *job = lagswarm_job_new();
    int calls = 0;
    assert_int_equal(lagswarm_load_string(job, MODEL, NULL), LAGSWARM_OK);
    lagswarm_on_progress(job, cancel_once_begun, &calls);
    assert_int_equal(lagswarm_run(job, output), LAGSWARM_CANCELLED);
    assert_true(calls > 0 && !path_exists(output));
    lagswarm_on_progress(job, NULL, NULL);
    assert_int_equal(lagswarm_run(job, output), LAGSWARM_BAD_INPUT);
    assert_int_equal(lagswarm_option(job, "resume", "1"), LAGSWARM_OK);
    assert_int_equal(lagswarm_run(job, output), LAGSWARM_OK);
    const double *values = NULL;
    size_t count = 0;
    assert_int_equal(lagswarm_read(job, output, "x_equilibrium", &values, &count), LAGSWARM_OK);
    assert_int_equal(count, 4000);
    assert_near(values[3999], 2, 1e-12);
    lagswarm_job_free(job);
    context_release(&cx, NULL);
}

static void a_job_outlives_its_errors(void **state) {
    (void)state;
    lagswarm_job *job = lagswarm_job_new();
    assert_int_equal(lagswarm_equilibria(job), LAGSWARM_BAD_INPUT);
    assert_int_equal(lagswarm_load_file(job, "pets"), LAGSWARM_BAD_INPUT);
    assert_non_null(strstr(lagswarm_error(job), "did you mean 'pest'"));
    assert_int_equal(lagswarm_load_string(job, MODEL, NULL), LAGSWARM_OK);
    assert_int_equal(lagswarm_override(job, "parameters.p=q"), LAGSWARM_OK);
    assert_int_equal(lagswarm_equilibria(job), LAGSWARM_BAD_INPUT);
    assert_int_equal(lagswarm_override(job, "parameters.p=9"), LAGSWARM_OK);
    assert_int_equal(lagswarm_equilibria(job), LAGSWARM_OK);
    assert_non_null(strstr(lagswarm_text(job, NULL), "\n3 "));
    assert_string_equal(lagswarm_error(job), "");
    lagswarm_job_free(job);
}

int test_api(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_cancelled_run_resumes),
                                       cmocka_unit_test(a_job_outlives_its_errors)};
    return cmocka_run_group_tests_name("api", tests, NULL, NULL);
}
