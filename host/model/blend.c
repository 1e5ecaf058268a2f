// An expression as the blend of its values on the two sides of each switch that it reads.
#include "model/sliding.h"

static bool is_comparison(Expr e) { return e->op == OP_LESS || e->op == OP_LESS_EQUAL; }

int blender_find(const Blender *b, Expr comparison, Expr *share) {
    Graph *g = b->rewriter.graph;
    EACH (side, is_comparison(comparison) && comparison->uses & USES_SOLUTION ? 2 : 0) {
        Closure gap = closure_of(g, minus(g, comparison->arg[!side], comparison->arg[side]));
        EACH (k, b->surfaces.count) {
            if (b->surfaces.at[k].gap != gap.array) continue;
            Expr upper = graph_element(g, OP_UNKNOWN, b->first_share + k, gap.at, NULL, NULL);
            if (share) *share = side ? minus(g, number(g, 1), upper) : upper;
            return k;
        }
    }
    return -1;
}

static unsigned surfaces_read(Blender *b, Expr e) {
    if (!e || !(e->uses & USES_SOLUTION) || looks_back(e)) return 0;
    const NodeEntry *known = map_find(&b->read, e);
    if (known) return (unsigned)known->number;
    int own = blender_find(b, e, NULL);
    unsigned all = own < 0 ? 0 : 1U << own;
    EACH (i, own < 0 ? 3 : 0) all |= surfaces_read(b, e->arg[i]);
    map_add(b->rewriter.graph->cx, &b->read, e)->number = (int)all;
    return all;
}

// Whether the blend of the operands gives the blend of the whole.
static bool is_linear(Blender *b, Expr e) {
    unsigned first = surfaces_read(b, e->arg[0]), second = surfaces_read(b, e->arg[1]);
    switch (e->op) {
    case OP_ADD:
    case OP_SUBTRACT:
    case OP_NEGATE:
    case OP_ARRAY:
    case OP_SUM: return true;
    case OP_MULTIPLY: return !(first & second);
    case OP_DIVIDE: return !second;
    case OP_IF: return !first;
    default: return false;
    }
}

typedef struct {
    const Blender *blender;
    Expr share;
    bool holds;
} Side;

static Expr side_rule(Rewriter *rewriter, Expr e) {
    const Side *side = rewriter->data;
    Graph *g = rewriter->graph;
    Expr share = NULL;
    if (!(e->uses & USES_SOLUTION) || looks_back(e) || (is_reduction(e) && e->at->free & side->share->free)) return e;
    if (blender_find(side->blender, e, &share) < 0) return NULL;
    bool is_opposite = share == minus(g, number(g, 1), side->share) || side->share == minus(g, number(g, 1), share);
    return share == side->share || is_opposite ? number(g, side->holds != is_opposite) : e;
}

static bool hides_comparisons(Expr e) { return !(e->uses & USES_SOLUTION) || looks_back(e) || is_reduction(e); }

// A side that has no share may have no value either.
static Expr blend_rule(Rewriter *rewriter, Expr e) {
    Blender *b = rewriter->data;
    Graph *g = rewriter->graph;
    Expr share = NULL, zero = number(g, 0), one = number(g, 1);
    if (blender_find(b, e, &share) >= 0) return share;
    if (!surfaces_read(b, e) || is_linear(b, e)) return e->uses & USES_SOLUTION ? NULL : e;
    Exprs nodes = nodes_under(g->cx, &e, 1, hides_comparisons);
    for (int i = nodes.count; i-- && !share;) blender_find(b, nodes.at[i], &share);
    if (!share) return NULL; // they are all inside sums
    Expr sides[2];
    EACH (holds, 2)
        sides[holds] =
            rewrite(rewriter, rewrite(&(Rewriter){.graph = g, .rule = side_rule, .data = &(Side){b, share, holds}}, e));
    return plus(g, when(g, less(g, zero, share), times(g, share, sides[1]), zero),
                when(g, less(g, share, one), times(g, minus(g, one, share), sides[0]), zero));
}

Blender *blender_new(Graph *g, int first_share) {
    Blender *b = NEW(g->cx, Blender, 1);
    *b = (Blender){.rewriter = {.graph = g, .rule = blend_rule, .data = b}, .first_share = first_share};
    return b;
}

Expr blended(Blender *b, Expr value) { return rewrite(&b->rewriter, value); }

static Expr condition_rule(Rewriter *rewriter, Expr e) {
    Blender *b = rewriter->data;
    Graph *g = rewriter->graph;
    Expr share = NULL;
    if (blender_find(b, e, &share) >= 0) return less(g, number(g, 0), share);
    if (is_comparison(e)) return binary(g, e->op, blended(b, e->arg[0]), blended(b, e->arg[1]));
    return e->boolean || e->op == OP_ARRAY ? NULL : blended(b, e);
}

Expr blended_condition(Blender *b, Expr condition) {
    return rewrite(&(Rewriter){.graph = b->rewriter.graph, .rule = condition_rule, .data = b}, condition);
}
