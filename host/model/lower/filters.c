// A distributed delay as states. Each mode of each piece of the kernel is a linear filter, which takes in the delayed
// value at the piece's start and gives it up at its end. So a step costs the same however wide the kernel is.
#include "model/lower/age.h"
#include "model/lower/kernel_pieces.h"

enum { PANELS = 256 };              // of the rule for a history that only a kernel can evaluate
static const double DOUBT = 3;      // times a fit's tolerance, since its error fades more slowly than any filter
static const double FORGOTTEN = 36; // e-folds

// The filters of one piece. For analysis each is a state, and otherwise all are one array, with the mode last.
typedef struct {
    Piece piece;
    int state;
    Expr mode, at;
    int decays, frequencies, sizes, partners, ends; // tables by mode
} Bank;

struct Convolution {
    Expr whole; // an array if it has indices, as is its value
    Place place;
    LIST(Bank) banks;
    Expr value, input;
    bool has_history;
};

static Expr by_mode(Graph *g, int table, Expr mode) { return graph_element(g, OP_FIXED, table, mode, NULL, NULL); }
static Expr width_of(Graph *g, const Bank *b) { return minus(g, b->piece.to, b->piece.from); }

static Expr filter_at(const System *system, const Convolution *c, const Bank *b, Expr mode) {
    Graph *g = system->graph;
    if (system->kind == SYSTEM_ANALYSIS) return leaf(g, OP_STATE, b->state + (int)mode->value);
    Expr element = array_position(c->whole);
    return graph_element(g, OP_STATE, b->state,
                         element ? plus(g, times(g, element, number(g, b->piece.fit->modes)), mode) : mode, NULL, NULL);
}

// In widths.
static Expr decay_of(Graph *g, const Convolution *c, const Bank *b, Expr mode) {
    return minus(g, by_mode(g, b->decays, mode), times(g, array_element(c->whole)->arg[2], width_of(g, b)));
}

// What a mode takes in is its value at the piece's start, and what it gives up is that at its end.
static Expr intake(Graph *g, const Bank *b, Expr mode) { return by_mode(g, b->sizes, mode); }
static Expr outlet(Graph *g, const Bank *b, Expr mode) { return by_mode(g, b->ends, mode); }

// Where it settles under an input of 1.
static Expr gain_of(Graph *g, const Convolution *c, const Bank *b, Expr mode) {
    Expr partner = by_mode(g, b->partners, mode), decay = decay_of(g, c, b, mode),
         frequency = by_mode(g, b->frequencies, mode), own = minus(g, intake(g, b, mode), outlet(g, b, mode)),
         other = minus(g, intake(g, b, partner), outlet(g, b, partner));
    return over(g, minus(g, times(g, frequency, other), times(g, decay, own)),
                plus(g, times(g, decay, decay), times(g, frequency, frequency)));
}

static Expr coefficient_of(Graph *g, const Bank *b, int table, Expr mode) {
    Exprs inputs = b->piece.inputs;
    Expr sum = number(g, 0), row = times(g, mode, number(g, inputs.count));
    EACH (k, b->piece.fit->shaping_inputs) sum = plus(g, sum, times(g, by_mode(g, table + k, row), inputs.at[k]));
    return sum;
}

static Bank bank_new(System *system, const Convolution *c, Piece piece) {
    Graph *g = system->graph;
    const Exponentials *fit = piece.fit;
    double *starts = NEW(g->cx, double, fit->modes), *ends = NEW(g->cx, double, fit->modes);
    EACH (n, fit->modes) {
        starts[n] = fit->frequency[n] > 0 ? 0 : fit->size[n];
        ends[n] = piece.fades
                      ? 0
                      : fit->size[n] * exp(fit->decay[n]) * (fit->frequency[n] > 0 ? sin : cos)(fit->frequency[n]);
    }
    Bank b = {.piece = piece, .state = system->states.count};
    int *tables[] = {&b.decays, &b.frequencies, &b.sizes, &b.partners, &b.ends};
    const double *columns[] = {fit->decay, fit->frequency, starts, fit->partner, ends};
    EACH (k, LENGTH(tables)) *tables[k] = graph_add_table(g, columns[k], fit->modes);
    if (system->kind != SYSTEM_ANALYSIS) {
        b.mode = graph_index(g, fit->modes, false, array_element(c->whole)->free);
        b.at = filter_at(system, c, &b, b.mode)->at;
    }
    Expr zeros = array_of(g, number(g, 0), b.at);
    EACH (n, b.mode ? 1 : fit->modes)
        system_add_state(system, (SystemState){.rate = zeros,
                                               .history = zeros,
                                               .initial = zeros,
                                               .kind = STATE_FILTER,
                                               .modes = fit->modes,
                                               .density = -1});
    return b;
}

static int records_of(const Bank *b) { return b->mode ? 1 : b->piece.fit->modes; }
static Expr mode_of(Graph *g, const Bank *b, int record) { return b->mode ? b->mode : number(g, record); }
static Expr over_modes(Graph *g, const Bank *b, Expr term) {
    return b->mode ? reduction(g, OP_SUM, b->mode, term) : term;
}

// A finer run has the same exponentials. So that it shows their error too, it moves the value by as much as that may
// be: their tolerance times the slowest filter, which holds on to a past that the true kernel has forgotten.
static Expr doubt_of(const System *system, const Convolution *c, const Bank *b) {
    Graph *g = system->graph;
    if (system->kind == SYSTEM_ANALYSIS) return number(g, 0);
    Expr tolerance = leaf(g, OP_TOLERANCE, 0), own = number(g, system->model->time.tolerance);
    return times(g, when(g, less(g, tolerance, own), number(g, DOUBT * b->piece.fit->tolerance), number(g, 0)),
                 filter_at(system, c, b, number(g, 0)));
}

// An average is scaled to a gain of exactly 1, so that totals are conserved.
static Expr value_of(System *system, const Convolution *c) {
    Graph *g = system->graph;
    Expr value = number(g, 0), gain = value;
    EACH (i, c->banks.count) {
        const Bank *b = &c->banks.at[i];
        int table = graph_add_table(g, b->piece.fit->coefficients, b->piece.fit->modes * b->piece.inputs.count);
        Expr own = number(g, 0);
        EACH (record, records_of(b)) {
            Expr mode = mode_of(g, b, record), coefficient = coefficient_of(g, b, table, mode);
            value = plus(g, value, over_modes(g, b, times(g, coefficient, filter_at(system, c, b, mode))));
            own = plus(g, own, over_modes(g, b, times(g, coefficient, gain_of(g, c, b, mode))));
        }
        value = plus(g, value, times(g, own, doubt_of(system, c, b)));
        gain = plus(g, gain, own);
    }
    return array_like(g, c->whole, array_element(c->whole)->index & KERNEL_AVERAGES ? over(g, value, gain) : value);
}

// Subscripts and renumbering change a node, but seldom its weight.
static Place place_of(const Model *model, Expr e) {
    EACH (i, model->kernels.count)
        if (model->kernels.at[i].expr->arg[1] == e->arg[1]) return model->kernels.at[i].place;
    return model->kernels.at[0].place;
}

// One kernel is fitted once.
static Pieces pieces_of(System *system, const Convolution *c) {
    Expr e = array_element(c->whole);
    EACH (i, system->convolutions.count) {
        const Convolution *other = system->convolutions.at[i];
        if (array_element(other->whole)->arg[1] != e->arg[1] || array_element(other->whole)->index != e->index)
            continue;
        Pieces pieces = {0};
        EACH (k, other->banks.count) PUSH(system->graph->cx, pieces, other->banks.at[k].piece);
        return pieces;
    }
    return kernel_pieces(system, e, c->place);
}

Expr filters_declare(System *system, Expr convolution) {
    Graph *g = system->graph;
    Closure all = closure_of(g, convolution);
    EACH (i, system->convolutions.count)
        if (system->convolutions.at[i]->whole == all.array)
            return array_at(g, system->convolutions.at[i]->value, all.at);
    Convolution *c = NEW(g->cx, Convolution, 1);
    *c = (Convolution){.whole = all.array, .place = place_of(system->model, convolution)};
    Pieces pieces = pieces_of(system, c);
    EACH (i, pieces.count) PUSH(g->cx, c->banks, bank_new(system, c, pieces.at[i]));
    c->value = value_of(system, c);
    PUSH(g->cx, system->convolutions, c);
    return array_at(g, c->value, all.at);
}

// A recorded variable has no lag of zero, so that reads the present.
static Expr input_at(System *system, const Convolution *c, Expr lag, Expr other_lag) {
    Graph *g = system->graph;
    if (is_number(lag, 0)) return c->input;
    Expr is_lagged = less(g, number(g, 0), lag),
         safe = when(g, is_lagged, lag, when(g, less(g, lag, other_lag), other_lag, number(g, 1)));
    if (!(c->input->uses & USES_UNKNOWN) || system->kind == SYSTEM_ANALYSIS)
        return system_shift(system, c->input, minus(g, time_now(g), lag));
    return when(g, is_lagged, system_shift(system, c->input, minus(g, time_now(g), safe)), c->input);
}

static void set_rates(System *system, const Convolution *c, const Bank *b) {
    Graph *g = system->graph;
    Expr coming = input_at(system, c, b->piece.from, b->piece.to),
         leaving = b->piece.fades ? number(g, 0) : input_at(system, c, b->piece.to, b->piece.to),
         is_wide = less(g, b->piece.from, b->piece.to),
         pace =
             over(g, number(g, 1),
                  when(g, is_wide, width_of(g, b),
                       number(g, system->model->time.given ? system->model->time.end - system->model->time.start : 1)));
    EACH (record, records_of(b)) {
        Expr mode = mode_of(g, b, record), own = times(g, decay_of(g, c, b, mode), filter_at(system, c, b, mode)),
             turning =
                 times(g, by_mode(g, b->frequencies, mode), filter_at(system, c, b, by_mode(g, b->partners, mode))),
             flux = minus(g, times(g, intake(g, b, mode), coming), times(g, outlet(g, b, mode), leaving));
        system->states.at[b->state + record].rate =
            array_of(g, times(g, pace, plus(g, plus(g, own, turning), flux)), b->at);
    }
}

// What a filter holds of the past `x` widths into its piece.
static Expr remembered(Graph *g, const Convolution *c, const Bank *b, Expr past, Expr now, Expr x) {
    Expr frequency = by_mode(g, b->frequencies, b->mode), phase = times(g, frequency, x),
         size = plus(
             g, intake(g, b, b->mode),
             when(g, less(g, number(g, 0), frequency), intake(g, b, by_mode(g, b->partners, b->mode)), number(g, 0))),
         wave = unary(g, OP_COS,
                      minus(g, phase, when(g, less(g, number(g, 0), frequency), number(g, M_PI / 2), number(g, 0)))),
         time = minus(g, now, plus(g, b->piece.from, times(g, x, width_of(g, b))));
    return times(g, times(g, times(g, size, wave), unary(g, OP_EXP, times(g, decay_of(g, c, b, b->mode), x))),
                 at_time(g, past, time));
}

static Expr memory_span(Graph *g, const Convolution *c, const Bank *b) {
    Expr span = over(g, number(g, -FORGOTTEN), decay_of(g, c, b, b->mode));
    return b->piece.fades ? span : binary(g, OP_MIN, span, number(g, 1));
}

// Gauss's rule on panels that shift with the tolerance, so that a finer run shows its error.
static Expr summed_in_kernel(Graph *g, const Convolution *c, const Bank *b, Expr past) {
    enum { NODES = PANELS * CELL_NODES };
    double rule[2][NODES];
    EACH (panel, PANELS)
        EACH (q, CELL_NODES) {
            rule[0][panel * CELL_NODES + q] = (panel + CELL_PLACES[q]) / PANELS;
            rule[1][panel * CELL_NODES + q] = CELL_WEIGHTS[q] / PANELS;
        }
    Expr node = graph_index(g, NODES, false, b->at->free), u = by_mode(g, graph_add_table(g, rule[0], NODES), node),
         bend = over(g, number(g, -8), minus(g, unary(g, OP_LOG, leaf(g, OP_TOLERANCE, 0)), number(g, 2))),
         span = memory_span(g, c, b),
         x = times(g, span, times(g, u, plus(g, minus(g, number(g, 1), bend), times(g, bend, u)))),
         stretch = times(g, span, plus(g, minus(g, number(g, 1), bend), times(g, plus(g, bend, bend), u)));
    return reduction(g, OP_SUM, node,
                     times(g, times(g, by_mode(g, graph_add_table(g, rule[1], NODES), node), stretch),
                           remembered(g, c, b, past, time_now(g), x)));
}

static void set_histories(System *system, Convolution *c) {
    Graph *g = system->graph;
    if (c->has_history) return;
    c->has_history = true;
    Exprs nodes = nodes_under(g->cx, &c->input, 1, is_constant);
    EACH (i, nodes.count)
        EACH (k, nodes.at[i]->op == OP_STATE || reads_ring(nodes.at[i]) ? system->convolutions.count : 0)
            EACH (j, system->convolutions.at[k]->banks.count)
                if (system->convolutions.at[k]->banks.at[j].state == nodes.at[i]->index)
                    set_histories(system, system->convolutions.at[k]);
    Expr past = system_before_start(system, c->input, c->place), start = leaf(g, OP_PARAMETER, START_PARAMETER);
    EACH (i, c->banks.count) {
        const Bank *b = &c->banks.at[i];
        if (past->uses & USES_FORCING)
            PUSH(g->cx, system->earliest_reads, at_time(g, past, minus(g, start, b->piece.to)));
        EACH (record, records_of(b)) {
            Expr history = past->uses & USES_TIME ? summed_in_kernel(g, c, b, past)
                                                  : times(g, gain_of(g, c, b, mode_of(g, b, record)), past),
                 initial = past->uses & USES_TIME && uses_only(past, USES_TIME)
                               ? age_sum(g, remembered(g, c, b, past, start, leaf(g, OP_AGE, 0)), number(g, 0),
                                         memory_span(g, c, b))
                               : at_time(g, history, start);
            if (is_constant(initial) && past->uses & USES_TIME)
                PUSH(g->cx, system->requirements,
                     (Requirement){holds_for_all(g, is_finite(g, initial)), c->place,
                                   "the history is not finite as far back as this kernel reaches", false});
            system->states.at[b->state + record].history = array_of(g, history, b->at);
            system->states.at[b->state + record].initial = array_of(g, initial, b->at);
        }
    }
}

// An input may hold further convolutions, which then join the list.
void filters_complete(System *system) {
    EACH (i, system->convolutions.count) {
        Convolution *c = system->convolutions.at[i];
        c->input = system_resolve_delayable(system, array_element(c->whole)->arg[0]);
        EACH (k, c->banks.count) set_rates(system, c, &c->banks.at[k]);
    }
    EACH (i, system->convolutions.count) set_histories(system, system->convolutions.at[i]);
}
