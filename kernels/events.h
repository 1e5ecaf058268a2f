// Events and stops. They are read off the dense output, so they never change a member's steps.
enum { MOST_CROSSINGS = 256 }; // in one step; more can only be rounding noise about a threshold

// Sets the events' modes from the state, and records those that hold. Returns the lanes that stop.
RARE mask events_examine(Member *m, const Step *step, real fraction, mask lanes) {
    real y[TRACKED], modes[SOME(MODES)];
    mask holds[SOME(EVENTS)], stops = NONE, awaited = NONE;
    wide time = step_time(step, fraction);
    step_values(step, fraction, y);
    model_events(&m->model, time, y, modes, holds);
    EACH_UNROLLED (k, MODES)
        if (k >= SWITCHES) SET(m->model.memory.mode[k], lanes, modes[k]);
    EACH_UNROLLED (i, EVENTS) {
        mask open = no(wide_at_most(m->record->event_time[i], W(UNBOUNDED)));
        WIDE_SET(m->record->event_time[i], lanes & open & holds[i], time);
        awaited |= open & no(holds[i]);
        if (i >= FIRST_STOP) stops |= holds[i];
    }
    m->state.awaiting_events = mask_choose(lanes, awaited, m->state.awaiting_events);
    return lanes & stops;
}

// Watches the step up to *until, which a stop brings forward. Returns the lanes that stop.
INLINE mask events_watch(Member *m, const Step *step, real *until, mask ending, mask lanes) {
    State *s = &m->state;
    mask stopped = NONE;
    if (!EVENTS) return stopped;
    real fraction = R(0);
    mask due = lanes & s->awaiting_events & no(s->events.known); // the first step
    EACH (crossing, MOST_CROSSINGS) {
        if (SELDOM(any(due))) stopped |= events_examine(m, step, fraction, due);
        lanes &= s->awaiting_events & no(stopped);
        mask crossed = first_crossing(&m->model, step, OF_EVENTS, &s->events, &fraction, *until, lanes);
        mask at_end = lanes & ending & no(crossed); // a condition may be met just as the run ends
        SET(fraction, at_end, *until);
        ending &= no(at_end);
        due = lanes = crossed | at_end;
        if (!any(due)) break;
    }
    SET(*until, stopped, fraction);
    return stopped;
}
