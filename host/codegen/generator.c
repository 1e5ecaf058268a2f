#include "codegen/generator.h"

Exprs in_form(Generator *gen, const Exprs *values, Form *form) {
    Exprs result = {0};
    EACH (i, values->count) PUSH(gen->cx, result, values->at[i] ? form(gen->l, values->at[i]) : NULL);
    return result;
}

Exprs term_sizes(Generator *gen, const Exprs *values) {
    Exprs terms = {0};
    EACH (i, values->count) PUSH(gen->cx, terms, term_size(gen->g, values->at[i]));
    return terms;
}

static Expr unheld_sample(Lowering *l, Expr e) { return for_sample(l, lower_free(l, e)); }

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

void add_table(Text *text, const char *name, const int *values, int count) {
    text_add(text, "TABLE int %s[] = {", name);
    EACH (i, count) text_add(text, "%d, ", values[i]);
    text_add(text, "0};\n");
}
