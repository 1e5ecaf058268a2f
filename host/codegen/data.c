// The function that gives the likelihoods' arguments, and the tables of the data.
#include "codegen/generator.h"

void generate_data(Generator *gen) {
    const DataSets *data = &gen->system->data;
    if (!data->count) return;
    Emitter e = function_begin(gen, "data", "int which, wide t, wide turn, ConstRow y, WideRow values");
    EACH (i, data->count) {
        Exprs values = {0};
        EACH (k, DATUM_ARGUMENTS) PUSH(gen->cx, values, unheld_sample(gen->l, data->at[i].arguments[k]));
        PUSH(gen->cx, values, term_size(gen->g, values.at[DATUM_CENTRE]));
        Emitter own = case_begin(gen, i);
        emit_array(&own, "values", &values, AS_WIDE);
        function_end(gen, &own);
    }
    function_end(gen, &e);
}

// The terms of a log density that kernels/observe/log_densities.h leaves out.
static double constant_term(int kind, double value) {
    static const double stirling_from = 1e4;
    if (kind < LIKELIHOOD_POISSON) return -0.5 * log(2 * M_PI) - (kind == LIKELIHOOD_LOGNORMAL ? log(value) : 0);
    if (value > stirling_from) return -0.5 * log(2 * M_PI * value) - 1 / (12 * value);
    return value > 0 ? value * log(value) - value - own_lgamma(value + 1) : 0;
}

// Also adds their constant terms to `constant`.
static int add_values(Graph *g, const DataSet *set, double *constant) {
    int cells = data_set_cells(set), table = graph_add_table(g, &(double){cells}, 1);
    EACH (i, cells) {
        int kind = set->kinds[i % shape_size(set->shape)];
        double value = set->values[i];
        graph_add_table(g, &(double){kind == LIKELIHOOD_LOGNORMAL ? log(value) : value}, 1);
        if (!isnan(value)) *constant += constant_term(kind, value);
    }
    return table;
}

void add_data_sizes(const Generator *gen, Text *text) {
    const DataSets *data = &gen->system->data;
    Graph *g = gen->g;
    Table sizes = {0}, times = {0}, values = {0}, first_elements = {0}, first_cells = {0}, kinds = {0};
    int largest = 0, cells = 0, used = 0;
    double constant = 0;
    EACH (i, data->count) {
        const DataSet *set = &data->at[i];
        PUSH(gen->cx, sizes, shape_size(set->shape));
        PUSH(gen->cx, first_elements, kinds.count);
        PUSH(gen->cx, first_cells, cells);
        PUSH(gen->cx, values, add_values(g, set, &constant));
        PUSH(gen->cx, times, graph_add_table(g, &(double){set->times.count + 1}, 1));
        graph_add_table(g, set->times.at, set->times.count);
        graph_add_table(g, &(double){INFINITY}, 1);
        EACH (element, shape_size(set->shape)) PUSH(gen->cx, kinds, set->kinds[element]);
        largest = MAX(largest, shape_size(set->shape));
        cells += data_set_cells(set);
    }
    EACH (i, kinds.count) used |= 1 << kinds.at[i];
    add_sizes(text, (Size[]){{"DATA", data->count}, {"LARGEST_DATA", largest}}, 2);
    if (!data->count) return;
    add_sizes(text, (Size[]){{"LIKELIHOODS", used}, {"DATA_CONSTANT", graph_add_table(g, &constant, 1)}}, 2);
    add_table(text, "DATA_SIZE", sizes.at, sizes.count);
    add_table(text, "DATA_TIMES", times.at, times.count);
    add_table(text, "DATA_VALUES", values.at, values.count);
    add_table(text, "FIRST_DATA_ELEMENT", first_elements.at, first_elements.count);
    add_table(text, "FIRST_DATUM", first_cells.at, first_cells.count);
    add_table(text, "LIKELIHOOD_OF", kinds.at, kinds.count);
}
