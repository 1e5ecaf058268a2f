// Seeded property tests of the parser and of derivatives.
#include "config/load.h"
#include "model/lower/system.h"
#include "model/read/lexer.h"
#include "model/read/parse.h"
#include "model/tape.h"
#include "support/embedded.h"
#include "unit.h"
#include <math.h>
#include <string.h>

// Text with no more brackets than precedence needs, and its value at x.
typedef struct {
    const char *text;
    double value;
    int precedence;
} Sample;
enum { SUM, PRODUCT, SIGN, POWER, ATOM };
static const double X
= 0.731;

static const char *at_least(Context *cx, Sample s, int precedence) {
    return s.precedence < precedence ? format(cx, "(%s)", s.text) : s.text;
}

static Sample sample(Context *cx, uint64_t *random, int depth) {
    unsigned choice = depth ? next_random(random) % 11 : 11 + next_random(random) % 2,
             digits = 1 + next_random(random) % 30;
    if (choice > 10) return choice == 11 ? (Sample) {
            "x", X
            , ATOM
        } : (Sample){format(cx, "%ue-1", digits), digits / 10.0, ATOM};
    Sample a = sample(cx, random, depth - 1), b = sample(cx, random, (int)(next_random(random) % (unsigned)depth));
    switch (choice) {
    case 0: return (Sample){format(cx, "%s + %s", a.text, at_least(cx, b, PRODUCT)), a.value + b.value, SUM};
    case 1: return (Sample){format(cx, "%s-%s", a.text, at_least(cx, b, PRODUCT)), a.value - b.value, SUM};
    case 2:
        return (Sample){format(cx, "%s*%s", at_least(cx, a, PRODUCT), at_least(cx, b, SIGN)), a.value * b.value,
                        PRODUCT};
    case 3:
        return (Sample){format(cx, "%s / %s", at_least(cx, a, PRODUCT), at_least(cx, b, SIGN)), a.value / b.value,
                        PRODUCT};
    case 4: return (Sample){format(cx, "-%s", at_least(cx, a, SIGN)), -a.value, SIGN};
    case 5:
        return (Sample){format(cx, "%s^%s", at_least(cx, a, ATOM), at_least(cx, b, SIGN)), pow(a.value, b.value),
                        POWER};
    case 6: return (Sample){format(cx, "tanh(%s)", a.text), tanh(a.value), ATOM};
    case 7: return (Sample){format(cx, "atan(%s)", a.text), atan(a.value), ATOM};
    case 8: return (Sample){format(cx, "sqrt(%s)", a.text), sqrt(a.value), ATOM};
    case 9: return (Sample){format(cx, "log10(%s)", a.text), log10(a.value), ATOM};
    default: return (Sample){format(cx, "exp(cos(%s))", a.text), exp(cos(a.value)), ATOM};
    }
}

static Expr only_name(Scope *scope, const Call *use) {
    (void)use;
    return leaf(scope->graph, OP_INPUT, 0);
}

static Expr no_call(Scope *scope, const Call *call, bool last) {
    (void)scope, (void)call, (void)last;
    return NULL;
}

static void check_samples(Context *cx, void *checked) {
    Graph graph = {.cx = cx};
    Scope scope = {.graph = &graph, .name = only_name, .call = no_call};
    uint64_t random = 1;
    EACH (i, 3000) {
        Sample s = sample(cx, &random, 1 + i % 4);
        Expr x = leaf(&graph, OP_INPUT, 0), e = parse_expression(&scope, &(Value){.kind = VALUE_TEXT, .text = s.text});
        Tape *tape = tape_new(cx, (Expr[]){e, derivative(&graph, e, x)}, 2, 5);
        EACH (j, 5) tape_row(tape, x)[j] = X
        +1e-6 * (j - 2);
        tape_run(tape, 5);
        const double *values = tape_root(tape, 0);
        double slope = tape_root(tape, 1)[2], fine = (values[3] - values[1]) / 2e-6,
               coarse = (values[4] - values[0]) / 4e-6;
        if (!(fabs(s.value) < 1e4)) continue;
        assert_near(values[2], s.value, 1e-9 * (1 + fabs(s.value)));
        if (!isfinite(slope) || !(fabs(fine - coarse) < 1e-7 * (1 + fabs(fine))))
            continue; // differences are no reference there
        assert_near(slope, fine, 1e-5 * (1 + fabs(fine)));
        ++*(int *)checked;
    }
}

static void values_and_derivatives_are_right(void **state) {
    (void)state;
    Context cx = {0};
    int checked = 0;
    assert_true(context_try(&cx, check_samples, &checked));
    assert_true(checked > 2000);
    context_release(&cx, NULL);
}

static void build(Context *cx, void *text) {
    system_build(model_build(cx, config_load_string(cx, text, "."), PURPOSE_RUN), SYSTEM_SIMULATION, 0);
}

static void damaged_files_load_or_are_refused_with_a_place(void **state) {
    (void)state;
    static const char *const models[] = {"configs/models/pest.yaml", "configs/models/age_structured.yaml",
                                         "configs/models/harvest.yaml"};
    static const char inserted[] = "()[]{},:*^-&t0.\"' \n\t\xe2\x88\xff";
    uint64_t random = 2;
    int refused = 0;
    EACH (i, 3000) {
        Context cx = {0};
        char *text = format(&cx, "%s", embedded_find(models[i % 3])->data);
        EACH (change, 1 + i % 3)
            text[next_random(&random) % strlen(text)] = inserted[next_random(&random) % (sizeof inserted - 1)];
        if (!context_try(&cx, build, text)) {
            refused++;
            assert_int_equal(cx.status, LAGSWARM_BAD_INPUT);
            assert_memory_equal(cx.message, "model:", strlen("model:"));
        }
        context_release(&cx, NULL);
    }
    assert_in_range(refused, 1000, 2900);
}

static void split_into_tokens(Context *cx, void *text) {
    Value *value = value_find(config_load_string(cx, "x: y", "."), "x");
    value->text = text;
    tokenize(cx, value);
}

// Found by fuzzing: the first bits of a broken character were taken for a sign with a longer plain form.
static void a_broken_character_is_refused(void **state) {
    (void)state;
    Context cx = {0};
    assert_false(context_try(&cx, split_into_tokens, format(&cx, "x\xb2\xb2\xb2\xb2")));
    assert_non_null(strstr(cx.message, "unexpected character"));
    context_release(&cx, NULL);
}

int test_parser(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(values_and_derivatives_are_right),
                                       cmocka_unit_test(a_broken_character_is_refused),
                                       cmocka_unit_test(damaged_files_load_or_are_refused_with_a_place)};
    return cmocka_run_group_tests_name("parser", tests, NULL, NULL);
}
