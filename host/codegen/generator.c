#include "codegen/generator.h"

Exprs in_form(Generator *gen, const Exprs *values, Form *form) {
    Exprs result = {0};
    EACH (i, values->count) PUSH(gen->cx, result, form(gen->l, values->at[i]));
    return result;
}

Exprs term_sizes(Generator *gen, const Exprs *values) {
    Exprs terms = {0};
    EACH (i, values->count) PUSH(gen->cx, terms, term_size(gen->g, values->at[i]));
    return terms;
}

Expr unheld_sample(Lowering *l, Expr e) { return for_sample(l, lower_free(l, e)); }

static Emitter emitter(Generator *gen, int depth) {
    return (Emitter){.tables = &gen->tables, .text = &gen->text, .lower = unheld_sample, .depth = depth};
}

Emitter function_begin(Generator *gen, const char *name, const char *arguments) {
    text_add(&gen->text, "\nGENERATED void model_%s(const Launch *launch, Model *m%s%s) {\n", name,
             *arguments ? ", " : "", arguments);
    return emitter(gen, 0);
}

void function_end(Generator *gen, const Emitter *e) {
    text_add(&gen->text, "%*s}\n", 4 * e->depth, "");
    gen->samples_read_past = gen->samples_read_past || (e->reads_history && !e->in_stage);
}

Emitter case_begin(Generator *gen, int value) {
    text_add(&gen->text, "    if (which == %d) {\n", value);
    return emitter(gen, 1);
}

Emitter element_case_begin(Generator *gen, int first, Expr array) {
    if (!array_position(array)) return case_begin(gen, first);
    text_add(&gen->text, "    if (which >= %d && which < %d) {\n", first, first + array_size(gen->g, array));
    Emitter e = emitter(gen, 1);
    Loops loops = position_loops(gen->g, array->at);
    EACH (k, loops.count)
        emit_line(&e, "int %s = (which - %d) / %d %% %d;", index_name(gen->cx, loops.at[k].index), first,
                  loops.at[k].stride, loops.at[k].length);
    e.bound = array->at->free;
    return e;
}

void add_sizes(Text *text, const Size *sizes, int count) {
    EACH (i, count) text_add(text, "#define %s %d\n", sizes[i].name, sizes[i].value);
}

// Where the values from `first` on stop changing by equal steps.
static int run_end(const int *values, int first, int count) {
    int end = MIN(first + 2, count);
    while (end < count && values[end] - values[end - 1] == values[first + 1] - values[first]) end++;
    return end;
}

// An array's values make a few long runs, and those are written as a formula.
void add_table(Text *text, const char *name, const int *values, int count) {
    enum { MOST_RUNS = 16, LEAST_MEAN_RUN = 4 };
    int runs = 0;
    for (int first = 0; first < count; first = run_end(values, first, count)) runs++;
    if (!count || runs > MIN(MOST_RUNS, count / LEAST_MEAN_RUN)) {
        text_add(text, "#define %s(i) %s_TABLE[i]\nTABLE int %s_TABLE[] = {", name, name, name);
        EACH (i, count) text_add(text, "%d, ", values[i]);
        text_add(text, "0};\n");
        return;
    }
    text_add(text, "#define %s(i) (", name);
    for (int first = 0, end; first < count; first = end) {
        end = run_end(values, first, count);
        if (end < count) text_add(text, "(i) < %d ? ", end);
        text_add(text, "%d + ((i) - %d) * %d%s", values[first], first,
                 end > first + 1 ? values[first + 1] - values[first] : 0, end < count ? " : " : ")\n");
    }
}
