// The functions that the host generates for a model, in `generated/functions.h`.
#pragma once
#include "model/state.h"

// The state at the start, and the first guesses of the algebraic variables.
GENERATED void model_initial(const Launch *launch, Model *m, Row y, Row guesses);
// The lags of the constant sites, and the longest constant lag of any lookup.
GENERATED void model_lags(const Launch *launch, Model *m, WideRow lags, wide *longest);

// The equations at a stage of an adaptive step. model_fetch supplies the point's `past`.
GENERATED void model_rates(const Launch *launch, Model *m, const Point *point, int with_terms, Rates *out);
GENERATED void model_fetch(const Launch *launch, Model *m, const Point *point, Row past);
// How much the equations' functions of time vary from `t` to `until`. Up to 1, a step can follow them.
GENERATED void model_input_variation(const Launch *launch, Model *m, wide t, wide until, ConstRow y, real *variation);

// A set's modes as its conditions now stand, and its margins under the held modes, with the sizes of their terms.
GENERATED void model_modes(const Launch *launch, Model *m, int which, wide t, ConstRow y, Row modes);
GENERATED void model_margins(const Launch *launch, Model *m, int which, wide t, ConstRow y, Row margins, Row terms);
// From enclosures of the values between `t` and `until`: whether no margin of the set can be negative there, and how
// much its expressions vary.
GENERATED void model_bounds(const Launch *launch, Model *m, int which, wide t, wide until, Box box, mask *clear,
                            real *variation);
GENERATED void model_events(const Launch *launch, Model *m, wide t, ConstRow y, MaskRow holds);
// Where `unlocked`, a signal follows its conditions and not its held modes.
GENERATED void model_signals(const Launch *launch, Model *m, wide t, ConstRow y, mask unlocked, Row signals, Row terms);

// In `generated/jacobian.h`: the partial derivatives of the rates and the constraints, for a step that ends at `until`.
//   GENERATED void model_jacobian(const Launch *launch, Model *m, const Point *point, wide until, Column partials);

#if HAS_JUMPS
GENERATED void model_triggers(const Launch *launch, Model *m, wide t, ConstRow y, MaskRow holds);
// When a jump comes: on this turn of its schedule, or if it is triggered now.
GENERATED void model_jump_time(const Launch *launch, Model *m, int which, wide t, wide turn, ConstRow y, wide *time);
// What it sets the states to, and each value's place among the tracked ones, or -1.
GENERATED void model_jump_values(const Launch *launch, Model *m, int which, wide t, wide turn, ConstRow y, Row values,
                                 Row places);
#endif

#if HAS_JUMPS && DENSITIES
// These leave in the classes' `losses` what a jump makes of the held masses, and what it adds times those.
GENERATED void model_jump_kept(const Launch *launch, Model *m, int which, wide t, wide turn, ConstRow y);
GENERATED void model_jump_added(const Launch *launch, Model *m, int which, wide t, wide turn, ConstRow y, real *pooled);
#endif

#if DATA
// The arguments of a set's likelihood on one row, as [argument][element], and then the sizes of the centre's terms.
GENERATED void model_data(const Launch *launch, Model *m, int which, wide t, wide turn, ConstRow y, WideRow values);
#endif

#if CHANCE
GENERATED void model_chance(const Launch *launch, Model *m, wide *sample, Stored(real) * amounts,
                            Stored(real) * delays);
#endif

#if NOISES
// What the noise adds in unit time to the variance of each summed value, and of each margin of the events. A margin's
// excursion is as in chance/bridge.h, or -1 unless it reads one state alone. Its pulls are its covariances with the
// states.
GENERATED void model_variances(const Launch *launch, Model *m, wide t, ConstRow y, Row variances);
GENERATED void model_event_variances(const Launch *launch, Model *m, wide t, ConstRow y, Row variances, Row excursions);
GENERATED void model_event_pulls(const Launch *launch, Model *m, int which, wide t, ConstRow y, Row pulls);
#endif

#if HAS_GRID
// The equations, with the channels' delayed values as the point's `past`.
GENERATED void model_grid_rates(const Launch *launch, Model *m, const Point *point, int with_terms, Rates *out);
// The channels at a time: from the state there, with the sizes of their terms, or from the dense ring.
GENERATED void model_channels(const Launch *launch, Model *m, wide t, ConstRow y, Row channels);
GENERATED void model_channel_terms(const Launch *launch, Model *m, wide t, ConstRow y, Row terms);
GENERATED void model_past_channel(const Launch *launch, Model *m, int which, wide t, real *value);
#endif

#if BANDS
// Each band's least mortality, and its weight in each integral.
GENERATED void model_bands(const Launch *launch, Model *m, real *mortalities, real *weights);
#endif

#if DENSITIES
GENERATED void model_age_cuts(const Launch *launch, Model *m, wide t, ConstRow y, real *cuts);
// The oldest age, the thresholds of the initial densities, and each one's mass beyond that age and in all.
GENERATED void model_age_limits(const Launch *launch, Model *m, real *oldest, real *cuts, real *tails, real *totals);
// Leaves each initial density times the held masses in the classes' `losses`.
GENERATED void model_initial_densities(const Launch *launch, Model *m);
#endif

#include "generated/functions.h"
