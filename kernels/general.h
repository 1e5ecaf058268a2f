// The general path: each member adapts its own step, and lands on kinks, switches and class edges.
// Every live lane makes one trial an iteration, so the count of iterations is the member's own.
enum { FLUSH_ITERATIONS = 8, PACE_ITERATIONS = 1 << 16, MOST_REPEATS = 8 };

INLINE wide class_edge(const General *g, whole number) {
#if DENSITIES
    wide count = W(0);
    EACH_LANE (lane) LANE(count, lane) = (double)LANE(number, lane);
    return W(g->member.model.launch->start) + count * widen(g->member.model.memory.classes.width);
#else
    return W(UNBOUNDED);
#endif
}

INLINE void general_aim(General *g) {
    const Launch *launch = g->member.model.launch;
    wide landing = GENERAL_RECORD(g)->next_kink, end = W(launch->end);
#if DENSITIES
    landing = wide_minimum(class_edge(g, g->member.model.memory.classes.number + WHOLE(1)), landing);
#endif
    g->pace.landing = wide_choose(wide_less(landing + time_slack(launch, end), end), landing, end);
}

// `switched` lanes have a new kink at the current time.
RARE void general_pass_kinks(General *g, mask switched, mask lanes) {
    GeneralRecord *r = GENERAL_RECORD(g);
    Pace *p = &g->pace;
    wide lags[SOME(CONSTANT_SITES)], slack = time_slack(g->member.model.launch, p->time);
    model_lags(&g->member.model, lags);
    EACH_UNROLLED (site, CONSTANT_SITES) r->kinks.site_time[site] = p->time - lags[site];
    whole orders = whole_choose(switched, WHOLE(1), WHOLE(SMOOTHEST_KINK + 1));
    EACH_LANE (lane) {
        if (!LANE(lanes, lane)) continue;
        int order = (int)LANE(orders, lane);
        LANE(r->next_kink, lane) =
            kinks_update(&r->kinks, lane, LANE(p->time, lane), LANE(slack, lane), LANE(p->proposal, lane), &order);
        LANE(orders, lane) = order;
    }
    p->stale |= lanes & (orders <= WHOLE(1));
}

// After the first evaluation: the first step, and what needs the integrals' or the constraints' values.
RARE void general_first_step(General *g, const Trial *t) {
    Member *m = &g->member;
    Pace *p = &g->pace;
    const Launch *launch = m->model.launch;
    real speed = R(TINIEST), largest = R(launch->largest_step);
    EACH_UNROLLED (i, STATES) SET(speed, m->state.y[i] != R(0), maximum(magnitude(p->rate[i] / m->state.y[i]), speed));
    p->proposal = launch->fixed_step ? largest : clamp(R(0.1) / speed, R(1e-6) * largest, largest);
    EACH_UNROLLED (i, TRACKED)
        if (IS_INTEGRAL(i)) m->state.y[i] = p->rate[i];
    if (INTEGRALS) {
        history_start(&m->model.memory.history, launch, m->state.y);
        member_note_sizes(m, m->state.y, ALL);
    }
    EACH_UNROLLED (k, GUARDS) {
        GENERAL_RECORD(g)->largest_guard[k] = magnitude(GENERAL_RECORD(g)->guard[k]);
        member_end(m, no(magnitude(GENERAL_RECORD(g)->guard[k]) > R(0)), VERDICT_SINGULAR, p->time);
    }
    EACH_UNROLLED (site, ACTIVE_SITES) GENERAL_RECORD(g)->kinks.site_time[site] = t->rates.site_time[site];
    if (ACTIVE_SITES) general_pass_kinks(g, NONE, ALL);
    p->stale = NONE;
    general_aim(g);
    if (launch->fixed_step && launch->end - launch->start > launch->largest_step * (1 + 1e-9) * launch->max_steps)
        member_end(m, ALL, VERDICT_STEP_LIMIT, p->time);
}

RARE void general_start(General *g, Workspace *w, const Group *group) {
    Member *m = &g->member;
    Pace *p = &g->pace;
    GeneralRecord *r = GENERAL_RECORD(g);
    const Launch *launch = m->model.launch;
    member_take_history(m, w, group->slots);
    member_start(m);
    kinks_start(&r->kinks, launch);
    growth_start(&r->growth);
    r->next_kink = W(UNBOUNDED);
    p->time = r->paced_at = W(launch->start);
    p->landing = W(launch->end);
    GENERAL_RECORD(g)->trouble = p->proposal = R(0);
    p->steps = p->repeats = WHOLE(0);
    p->stale = ALL;
    GENERAL_RECORD(g)->shortest_lag = R(UNBOUNDED);
    wide lags[SOME(CONSTANT_SITES)];
    model_lags(&m->model, lags);
    EACH_UNROLLED (site, CONSTANT_SITES)
        SET(GENERAL_RECORD(g)->shortest_lag, narrow(lags[site]) > R(0),
            minimum(narrow(lags[site]), GENERAL_RECORD(g)->shortest_lag));
    EACH_UNROLLED (i, TRACKED) r->previous[i] = p->rate[i] = R(0);
    EACH_UNROLLED (k, GUARDS) GENERAL_RECORD(g)->guard[k] = R(0);
#if DENSITIES
    r->record.error = classes_start(&m->model, w, group->classes);
    EACH (i, INTEGRALS) r->age_error[i] = r->age_size[i] = R(0);
#endif
}

// A member that cannot go on is singular if a constraint's determinant is why.
RARE void general_give_up(General *g, const Trial *t, int verdict, mask lanes) {
    mask singular = t->flipped, calm = ALL;
    EACH_UNROLLED (i, STATES) calm &= magnitude(t->slopes[i].k[0]) <= R(1e-6) * magnitude(g->member.state.y[i]);
    EACH_UNROLLED (k, GUARDS)
        singular |=
            (magnitude(GENERAL_RECORD(g)->guard[k]) < R(SINGLE ? 1e-2 : 1e-3) * GENERAL_RECORD(g)->largest_guard[k]) |
            (calm & no(is_finite(t->rates.guard[k])));
    member_end(&g->member, lanes & singular, VERDICT_SINGULAR, g->pace.time);
    member_end(&g->member, lanes, verdict, g->pace.time);
}

// Decides each lane's trial and its next step. Returns the accepted lanes; `repeated` get the same step again,
// to read a short lag from the polynomial that this trial has made.
INLINE mask general_judge(General *g, const Trial *t, const Measure *measure, mask *repeated) {
    const Launch *launch = g->member.model.launch;
    Pace *p = &g->pace;
    mask live = g->member.state.live, sound = measure->finite & no(t->flipped);
    real error = launch->fixed_step ? R(0) : measure->error * R(1 / launch->tolerance);
    mask accurate = sound & (error <= R(1)), settled = ALL;
    *repeated = NONE;
    if (ACTIVE_SITES) {
        mask again = p->repeats > WHOLE(0), tired = p->repeats >= WHOLE(MOST_REPEATS);
        settled =
            no(g->member.model.memory.history.overlapped) |
            (again & (measure->change <= R(10 * EPSILON + (launch->fixed_step ? 1e-13 : 0.1 * launch->tolerance))));
        if (launch->fixed_step) settled |= tired;
        *repeated = live & sound & no(settled) & no(tired) & (accurate | (p->repeats < WHOLE(2)));
        p->repeats = whole_choose(*repeated, p->repeats + WHOLE(1), WHOLE(0));
    }
    mask accepted = live & accurate & settled, rejected = live & no(accepted) & no(*repeated);
    // A cautious step that grows by half of what it might is seldom rejected, and gives more accuracy for the work.
    real factor = R(0.75) * rough_inverse_fifth_root(error + R(1e-10));
    factor = clamp(minimum(factor, fused(R(0.5), factor, R(0.5))), R(0.2), R(5));
    real grown = minimum(choose(t->lands & (factor >= R(1)), maximum(factor * t->h, p->proposal), factor * t->h),
                         R(launch->largest_step));
    SET(p->proposal, accepted, launch->fixed_step ? R(launch->largest_step) : grown);
    if (!any(rejected)) return accepted;
    SET(p->proposal, rejected, t->h * choose(sound & settled, factor, R(0.3)));
    if (SWITCHES) SET(GENERAL_RECORD(g)->trouble, rejected & no(measure->finite), GENERAL_RECORD(g)->trouble + R(1));
    mask stuck = rejected & wide_less(widen(p->proposal), time_slack(launch, p->time));
    if (launch->fixed_step && !GUARDS) stuck |= rejected & (SWITCHES ? t->unlocked : ALL);
    if (!SELDOM(any(stuck))) return accepted;
    mask last_chance = SWITCHES ? stuck & no(t->unlocked) : NONE; // the way on may lie across a switch
    SET(GENERAL_RECORD(g)->trouble, last_chance, R(2 * TROUBLE_LIMIT));
    SET(p->proposal, last_chance, R(1e3) * p->proposal);
    general_give_up(g, t, VERDICT_DIVERGED, stuck & no(last_chance));
    return accepted;
}

// Ends the step at its first switch. Returns the lanes that had one; `kept` is the share of the step that remains.
INLINE mask general_land_on_switch(General *g, Trial *t, Step *step, real *kept, mask accepted) {
    Member *m = &g->member;
    Pace *p = &g->pace;
    *kept = R(1);
    if (!SWITCHES) return NONE;
    real fraction = R(0);
    mask switched =
        first_crossing(&m->model, step, OF_SWITCHES, &m->state.switches, &fraction, R(1), accepted & no(t->unlocked));
    p->stale |= switched | (accepted & t->unlocked);
    SET(GENERAL_RECORD(g)->trouble, accepted & no(switched), maximum(GENERAL_RECORD(g)->trouble - R(0.125), R(0)));
    if (!any(switched)) return switched;
    mask chattering = switched & (fraction < R(1e-5 + 100 * EPSILON)), cut = switched & (fraction < R(1));
    SET(GENERAL_RECORD(g)->trouble, switched, choose(chattering, GENERAL_RECORD(g)->trouble + R(1), R(0)));
    SET(*kept, cut, fraction);
    EACH_UNROLLED (i, TRACKED) {
        SET(t->next[i], cut, quartic_value(&step->of[i], fraction));
        if (SINGLE) SET(t->lost[i], cut, R(0));
    }
    WIDE_SET(t->end, cut, step_time(step, fraction));
    t->lands &= no(cut);
    return switched;
}

INLINE void general_summarise(General *g, const Trial *t, const Step *step, real kept, mask accepted) {
    Member *m = &g->member;
    const Launch *launch = m->model.launch;
    real quarter = window_quarter(launch, step->start), next_quarter = window_quarter(launch, t->end);
    mask new_quarter =
        accepted & (((quarter <= R(2)) & (next_quarter > R(2))) | ((quarter <= R(3)) & (next_quarter > R(3))));
    if (SELDOM(any(new_quarter))) member_flush(m, step->start, new_quarter);
    Portion p = portion_of(m, step, kept, t->end, ALL, accepted);
    signals_add(m, step, p.from, p.until, 0, p.summed);
    mask partial = p.summed & ((p.from > R(0)) | (p.until < R(1)));
    if (any(p.summed & no(partial)))
        EACH_UNROLLED (i, WATCHED)
            sums_add(&m->record->sums[i], &step->of[i], narrow(step->size), p.summed & no(partial));
    real slopes[WATCHED], next_slopes[WATCHED];
    EACH_UNROLLED (i, WATCHED) {
        slopes[i] = step->of[i].c[1];
        next_slopes[i] = SWITCHES || IS_INTEGRAL(i) ? quartic_slope(&step->of[i], kept) : t->slopes[i].k[LAST_STAGE];
    }
    real slope = kept * mixture(slopes), next_slope = kept * mixture(next_slopes);
    mask peaked = p.summed & (m->state.rising | (slope > R(0))) & (next_slope <= R(0));
    m->state.rising = mask_choose(accepted, next_slope > R(0), m->state.rising);
    if (SELDOM(any(peaked)))
        peaks_add(&m->record->peaks, mixture(m->state.y), slope, mixture(t->next), next_slope, step->start,
                  t->end - step->start, peaked);
    if (TANGENT)
        growth_add(&GENERAL_RECORD(g)->growth, tangent_size(t->next), t->end - W(launch->window),
                   widen(p.until - p.from) * step->size, p.summed);
    if (launch->times && any(accepted & wide_at_most(m->record->next_output, p.reached)))
        series_write(m, step, p.reached, t->births, accepted);
    if (SELDOM(any(p.ending))) {
        finals_keep(m, step, p.until, p.reached, p.ending);
        member_note_sizes(m, t->next, p.ending);
    }
    if (SELDOM(any(partial))) states_add_portion(m, step, &p, partial);
    if (SELDOM(any(p.ending))) member_finish(m, &p);
}

#if DENSITIES
INLINE void general_advance_classes(General *g, const Trial *t, real kept, real population, mask accepted) {
    Classes *c = &g->member.model.memory.classes;
    GeneralRecord *r = GENERAL_RECORD(g);
    EACH (i, INTEGRALS) {
        SET(r->age_error[i], accepted, maximum(t->age_error[i] / population, r->age_error[i]));
        SET(r->age_size[i], accepted, maximum(magnitude(t->next[STATES + i]) / population, r->age_size[i]));
    }
    if (g->member.model.launch->ages || any(kept < R(1))) classes_hold_at(c, kept, t->h);
    wide edge = class_edge(g, c->number + WHOLE(1));
    mask complete = accepted & wide_at_most(edge, t->end + time_slack(g->member.model.launch, t->end));
    classes_advance(c, accepted, complete);
    c->number += one_if(complete);
    WIDE_SET(c->born, complete, edge);
}
#endif

INLINE void general_advance(General *g, const Trial *t, mask switched, mask accepted) {
    Member *m = &g->member;
    Pace *p = &g->pace;
    GeneralRecord *r = GENERAL_RECORD(g);
    EACH_UNROLLED (i, TRACKED) {
        SET(m->state.y[i], accepted, t->next[i]);
        if (SINGLE && !IS_INTEGRAL(i)) SET(m->state.lost[i], accepted, t->lost[i]);
        SET(p->rate[i], accepted, t->rates.rate[i]);
    }
    EACH_UNROLLED (k, UNKNOWNS) SET(m->model.memory.guess[k], accepted, t->rates.unknown[k]);
    EACH_UNROLLED (k, GUARDS) {
        SET(GENERAL_RECORD(g)->guard[k], accepted, t->rates.guard[k]);
        r->largest_guard[k] = maximum(magnitude(GENERAL_RECORD(g)->guard[k]), r->largest_guard[k]);
    }
    EACH_UNROLLED (site, ACTIVE_SITES)
        if (site >= CONSTANT_SITES) { // along the whole trial, which a switch may have cut
            wide speed = (t->rates.site_time[site] - r->kinks.site_time[site]) / widen(t->h);
            WIDE_SET(r->kinks.site_speed[site], accepted, speed);
            WIDE_SET(r->kinks.site_time[site], accepted, r->kinks.site_time[site] + speed * (t->end - p->time));
        }
    WIDE_SET(p->time, accepted, t->end);
    p->steps += one_if(accepted);
    mask landed = ACTIVE_SITES > CONSTANT_SITES ? accepted : accepted & (t->lands | switched);
    if (any(landed)) {
        if (ACTIVE_SITES) general_pass_kinks(g, switched, landed);
        general_aim(g);
    }
}

RARE void general_tidy(General *g, const Trial *t, int iteration) {
    Member *m = &g->member;
    const Launch *launch = m->model.launch;
    member_note_sizes(m, m->state.y, m->state.live);
    member_flush(m, g->pace.time, m->state.live);
    if (iteration % PACE_ITERATIONS) return;
    // Don't wait for a member that at its recent pace would pass the limit many times, or twice if that has lasted.
    double patience = iteration > launch->max_steps / 50 ? 2 : 50;
    wide needed = (W(launch->end) - g->pace.time) * W(PACE_ITERATIONS);
    wide allowed = (g->pace.time - GENERAL_RECORD(g)->paced_at) * W(patience * launch->max_steps);
    general_give_up(g, t, VERDICT_STEP_LIMIT, iteration > 0x7ff00000 ? ALL : wide_less(allowed, needed));
    GENERAL_RECORD(g)->paced_at = g->pace.time;
}

INLINE void general_finish_trial(General *g, Trial *t, int iteration) {
    Member *m = &g->member;
    History *history = &m->model.memory.history;
    mask stepping = m->state.live;
    Measure measure = trial_measure(g, t);
    mask repeated, accepted = general_judge(g, t, &measure, &repeated);
    Step step;
    trial_dense_output(g, t, &step);
    history_write(history, &step, t->end, accepted | repeated);
    real kept;
    mask switched = general_land_on_switch(g, t, &step, &kept, accepted);
    EACH_UNROLLED (k, LIMITS)
        member_end(m, accepted & no(switched) & (t->rates.limit[k] < R(0)), LIMIT_VERDICT[k], g->pace.time);
    accepted &= m->state.live;
    general_summarise(g, t, &step, kept, accepted);
    if (SITES && SWITCHES && any(switched)) {
        EACH_UNROLLED (i, TRACKED) step.of[i] = quartic_part(step.of[i], R(0), kept);
        history_write(history, &step, t->end, switched);
    }
    if (SITES) {
        history_settle(history, m->model.launch, t->end, accepted, no(accepted | repeated));
        member_end_if_overflowed(m, stepping);
    }
#if DENSITIES
    general_advance_classes(g, t, kept, measure.population, accepted);
#endif
    general_advance(g, t, switched, accepted);
    real size = tangent_size(m->state.y);
    mask extreme = accepted & ((size > R(1e5)) | (size < R(1e-5)));
    if (TANGENT && any(extreme)) tangent_rescale(m, &GENERAL_RECORD(g)->growth, g->pace.rate, size, extreme);
    mask spent = m->state.live & (g->pace.steps >= WHOLE(m->model.launch->max_steps));
    if (SELDOM(any(spent))) general_give_up(g, t, VERDICT_STEP_LIMIT, spent);
    if (SELDOM((iteration + 1) % FLUSH_ITERATIONS == 0)) general_tidy(g, t, iteration + 1);
}

INLINE int general_enter(General *g, const Launch *launch, int group, int lane) {
    if (!member_seat(&g->member, launch, group, lane)) return 0;
    Workspace w = {launch->workspace + launch->groups[group].workspace, lane};
    GeneralRecord *saved = (GeneralRecord *)take_struct(&w, ROUNDED_SIZE(GeneralRecord));
    g->member.record = &saved->record;
    if (!launch->first_iteration) {
        general_start(g, &w, &launch->groups[group]);
        return 1;
    }
    state_copy(&g->member.model.memory, &g->member.state, &saved->memory, &saved->state, SITES);
    g->pace = saved->pace;
    return 1;
}

INLINE void general_leave(General *g) {
    GeneralRecord *saved = GENERAL_RECORD(g);
    const Launch *launch = g->member.model.launch;
    if (!any(g->member.state.live)) {
        EACH_LANE (lane)
            LANE(saved->record.step, lane) =
                launch->fixed_step ? launch->largest_step
                                   : (LANE(g->pace.time, lane) - launch->start) / (double)LANE(g->pace.steps, lane);
        if (TANGENT) saved->record.exponent = growth_exponent(&saved->growth);
#if DENSITIES
        // The tolerance is per step, and a cohort takes as many steps as there are classes.
        EACH (i, INTEGRALS)
            saved->record.error =
                maximum(saved->age_error[i] / (saved->age_size[i] + R(1e4 * EPSILON)), saved->record.error);
        saved->record.error /= R(launch->tolerance * g->member.model.memory.classes.count);
#endif
    }
    if (!member_pause(&g->member)) return;
    state_copy(&saved->memory, &saved->state, &g->member.model.memory, &g->member.state, SITES);
    saved->pace = g->pace;
}

#define EACH_LIVE_VECTOR(v)                                                                                            \
    EACH_VECTOR (v)                                                                                                    \
        if (PACK == 1 || any(pack[v].member.state.live))

INLINE void run_general(const Launch *launch, int first_group, int lane) {
    if (!launch->group_count) {
        *launch->signal = ROUNDED_SIZE(GeneralRecord) / LANES;
        return;
    }
    General pack[PACK];
    Trial trials[PACK];
    int count = 0;
    EACH (v, PACK) count += general_enter(&pack[PACK > 1 ? count : 0], launch, first_group + v, lane);
    if (!count) return;
    FOR_ROLLED (int iteration = launch->first_iteration, live = 1;
                live && iteration - launch->first_iteration < launch->iterations; iteration++) {
        EACH_LIVE_VECTOR (v) {
            trial_prepare(&pack[v], &trials[v]);
            if (SELDOM(!iteration)) general_first_step(&pack[v], &trials[v]);
            trial_choose_step(&pack[v], &trials[v]);
        }
        FOR_UNROLLED (int stage = 1; stage < STAGES; stage++)
            EACH_LIVE_VECTOR (v) trial_stage(&pack[v], &trials[v], stage);
        live = 0;
        EACH_LIVE_VECTOR (v) {
            general_finish_trial(&pack[v], &trials[v], iteration);
            live |= any(pack[v].member.state.live);
        }
    }
    EACH_VECTOR (v) general_leave(&pack[v]);
}

ENTRY(lagswarm_general, run_general)
