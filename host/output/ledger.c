#include "output/ledger.h"

enum { FAN_IN = 8 };
enum { STRETCHES = 256 }; // about how many pieces the file is checked in, and so run again in

Ledger *ledger_new(Context *cx, const Outline *outline) {
    Ledger *l = NEW(cx, Ledger, 1);
    *l = (Ledger){
        .cx = cx, .outline = outline, .whole_sinks = sinks_open((Scope){.cx = cx, .outline = outline, .whole = true})};
    if (outline->by_sweep) l->pool_sinks = sinks_open((Scope){.cx = cx, .outline = outline});
    return l;
}

const Figures *ledger_published(const Ledger *l) { return &(l->pool_sinks ? l->pool_sinks : l->whole_sinks)->figures; }

double ledger_bytes(const Ledger *l) {
    return sinks_bytes(l->whole_sinks) + (l->pool_sinks ? sinks_bytes(l->pool_sinks) : 0);
}

static void account_add(Account *a, Sinks *sinks, const Tally *tally) {
    EACH (tier, TIERS) {
        sinks_merge(sinks, &a->tiers[tier], tally);
        if (tier) tally_clear(&a->tiers[tier - 1]);
        if (++a->merges[tier] < FAN_IN || tier == TIERS - 1) return;
        a->merges[tier] = 0;
        tally = &a->tiers[tier];
    }
}

// It is good until the next call.
static const Tally *account_total(Ledger *l, const Account *a, Sinks *sinks) {
    tally_clear(&l->total);
    EACH (tier, TIERS) sinks_merge(sinks, &l->total, &a->tiers[tier]);
    return &l->total;
}

static const double *account_figures(Ledger *l, const Account *a, Sinks *sinks) {
    sinks_finish(sinks, account_total(l, a, sinks), values_resize(l->cx, &l->figures, sinks->figures.size));
    return l->figures.at;
}

static int64_t pool_of(const Ledger *l, const Account *a) {
    return a->counted.at[0].members.first / l->outline->per_point;
}

static Account *find_account(const Ledger *l, int64_t member) {
    EACH (i, l->pools.count)
        if (l->pools.at[i].counted.count && pool_of(l, &l->pools.at[i]) == member / l->outline->per_point)
            return &l->pools.at[i];
    return NULL;
}

static Account *open_account(Ledger *l, int64_t member) {
    Account *found = find_account(l, member);
    for (int i = 0; !found && i < l->pools.count; i++) found = l->pools.at[i].counted.count ? NULL : &l->pools.at[i];
    if (!found) PUSH(l->cx, l->pools, (Account){0});
    return found ? found : &l->pools.at[l->pools.count - 1];
}

static int64_t longest_stretch(const Ledger *l) {
    return range_length(shard_range(l->outline->shard, l->outline->members)) / STRETCHES;
}

static void write_pools(Ledger *l, Range members, const double *figures) {
    Range pools = {members.first / l->outline->per_point, members.end / l->outline->per_point};
    coverage_add(l->cx, &l->finished_pools, (Stretch){members, figure_file_write(l->file, pools, figures)},
                 longest_stretch(l));
}

static void close_if_complete(Ledger *l, Account *a) {
    if (coverage_members(&a->counted) < l->outline->per_point) return;
    write_pools(l, a->counted.at[0].members, account_figures(l, a, l->pool_sinks));
    a->counted.count = 0;
    EACH (tier, TIERS) tally_clear(&a->tiers[tier]), a->merges[tier] = 0;
}

static bool has_pool_figures(const Ledger *l, int64_t member) {
    const Account *a = find_account(l, member);
    return coverage_has(&l->finished_pools, member) || (a && coverage_has(&a->counted, member));
}

// The members are one pool's, unless they are for the account of all.
static void count(Ledger *l, bool whole, const Coverage *members, const Tally *tally) {
    int64_t first = members->at[0].members.first;
    if (whole ? coverage_has(&l->whole.counted, first) : has_pool_figures(l, first)) return;
    Account *a = whole ? &l->whole : open_account(l, first);
    EACH (i, members->count) coverage_add(l->cx, &a->counted, members->at[i], INT64_MAX);
    account_add(a, whole ? l->whole_sinks : l->pool_sinks, tally);
    if (!whole) close_if_complete(l, a);
}

void ledger_add(Ledger *l, const Delivery *d) {
    Coverage counted = {&(Stretch){d->counted, 0}, 1, 1};
    ledger_note_source(l, d->source);
    if (d->figures.count && !has_pool_figures(l, d->written.first)) write_pools(l, d->written, d->figures.at);
    if (range_length(d->counted)) count(l, true, &counted, &d->whole);
    if (d->has_pool) count(l, false, &counted, &d->pool);
}

void ledger_note_rows(Ledger *l, Range members, uint64_t checksum) {
    coverage_add(l->cx, &l->rows, (Stretch){members, checksum}, longest_stretch(l));
}

void ledger_note_source(Ledger *l, const char *source) {
    if (*source && find_word(l->sources.at, l->sources.count, source) < 0)
        PUSH(l->cx, l->sources, format(l->cx, "%s", source));
}

static int64_t next_edge(const Ledger *l, int64_t member) {
    const Coverage *all[] = {&l->rows, &l->whole.counted, &l->finished_pools};
    int64_t edge = INT64_MAX;
    EACH (i, LENGTH(all) + l->pools.count) {
        int64_t own = coverage_next_edge(i < LENGTH(all) ? all[i] : &l->pools.at[i - LENGTH(all)].counted, member);
        edge = MIN(edge, own);
    }
    return edge;
}

Range ledger_next_gap(const Ledger *l, Range members) {
    for (int64_t first = members.first, edge; first < members.end; first = edge) {
        edge = next_edge(l, first);
        if (!coverage_has(&l->rows, first) || !coverage_has(&l->whole.counted, first) ||
            (l->pool_sinks && !has_pool_figures(l, first)))
            return (Range){first, MIN(edge, members.end)};
    }
    return (Range){members.end, members.end};
}

static void pack_account(Ledger *l, Values *packed, const Account *a, Sinks *sinks) {
    coverage_pack(l->cx, packed, &a->counted);
    tally_pack(l->cx, packed, account_total(l, a, sinks));
}

void ledger_pack_tallies(Ledger *l, Values *packed) {
    pack_account(l, packed, &l->whole, l->whole_sinks);
    EACH (i, l->pools.count)
        if (l->pools.at[i].counted.count) pack_account(l, packed, &l->pools.at[i], l->pool_sinks);
}

bool ledger_unpack_tallies(Ledger *l, Values packed) {
    Unpacker u = {.left = packed};
    for (bool whole = true; !u.failed && (whole || (u.left.count && l->pool_sinks)); whole = false) {
        Coverage members = coverage_unpack(l->cx, &u, l->outline->members);
        Tally tally = tally_unpack(&u, whole ? l->whole_sinks : l->pool_sinks);
        if (!u.failed && members.count) count(l, whole, &members, &tally);
    }
    return !u.failed && !u.left.count;
}

void ledger_pack(Ledger *l, Values *packed) {
    packed->count = 0;
    pack_whole(l->cx, packed, l->sources.count);
    EACH (i, l->sources.count) pack_text(l->cx, packed, l->sources.at[i]);
    coverage_pack(l->cx, packed, &l->rows);
    coverage_pack(l->cx, packed, &l->finished_pools);
    ledger_pack_tallies(l, packed);
}

bool ledger_unpack(Ledger *l, Values packed) {
    Unpacker u = {.left = packed};
    for (int64_t left = unpack_whole(&u, 0, INT32_MAX); left-- && !u.failed;) {
        char source[SOURCE_LENGTH];
        unpack_text(&u, source, sizeof source);
        ledger_note_source(l, source);
    }
    l->rows = coverage_unpack(l->cx, &u, l->outline->members);
    l->finished_pools = coverage_unpack(l->cx, &u, l->outline->members);
    return !u.failed && ledger_unpack_tallies(l, u.left);
}

// The sweep points that are still under way are those at a shard's ends.
const double *ledger_finish(Ledger *l) {
    EACH (i, l->pools.count) {
        const Account *a = &l->pools.at[i];
        if (a->counted.count)
            figure_file_write(l->file, (Range){pool_of(l, a), pool_of(l, a) + 1}, account_figures(l, a, l->pool_sinks));
    }
    const double *figures = account_figures(l, &l->whole, l->whole_sinks);
    if (!l->pool_sinks && l->file) figure_file_write(l->file, (Range){0, 1}, figures);
    return figures;
}
