// Every macro and table that the host generates for a model, in `generated/sizes.h`. A count that is zero removes
// its feature's code. Each element of an array counts. `lagswarm kernel FILE --emit c` shows their values.
//
// Values
//   STATES            states with a derivative: the model's own, those of age bands, tallies, filters and flows
//   FIRST_TALLY       a tally for each transition has that one's rate
//   FIRST_FILTER      the filters make a distributed delay
//   SLOWEST_FILTER()  by filter: the slowest of those that it works with
//   FIRST_FLOW        a flow starts each step at zero, so that its slope records an algebraic variable
//   SHOWN_STATES      the model's own
//   INTEGRALS         integrals over age classes
//   TANGENT           1 if each of those has a perturbation too, for the Lyapunov exponent
//   SIGNALS           other values that are summarised: algebraic variables, densities' totals, observed definitions
//   SIGNAL_SETS, FIRST_SIGNAL()  the same with an array counted as one, and where each starts
//   CONSTANTS         expressions of parameters alone, which the host evaluates
//   CONSTANT_PLACE()  on a GPU: as Launch.places
//   ELEMENTS          those of the constant arrays that differ between members
//   TEMPORARIES       the most values that a generated function keeps in arrays of its own
//   READS_TIME        1 if the equations hold a function of time that can limit the step
//
// The past. A site is a delayed time in the equations, and a lookup is any place that reads the dense ring.
//   SITES, CONSTANT_SITES   all sites, and those with a constant lag, which come first
//   LOOKUPS, STAGE_LOOKUPS  all lookups, and those of the equations, which come first
//   FETCHED                 past values whose time does not depend on the state, so that stages can share them
//   RATES_READ_PAST         1 if the equations have other lookups than those
//   VARYING_LAGS            1 if some lookup, the observed ones included, has a lag that is not constant
//   STARTS_WITH_JUMP        1 if an initial value may differ from its history
//   ROUGH_PAST              1 if what is read from the ring may jump: the model has jumps, or reads past slopes
//   IS_NEUTRAL()            by site: 1 if a breakpoint comes back through it no smoother
//   REMEMBERED              the values that the dense ring keeps
//   REMEMBERED_STATE()      which those are
//
// The grid. A channel is a delayed term as a whole, such as S*P/(a + S) one lag ago.
//   HAS_GRID          1 if every lag is constant, and nothing else rules the grid out
//   CHANNELS, CHANNEL_SITE()
//   COSTLY_CHANNELS   1 if a channel is worth skipping where a prediction does not need it
//   GRID_KEEPS_PAST   1 if a switch, an event or a signal needs the dense ring while a member is on the grid
//   GRID_COST         of an Adams step, in percent of a Runge–Kutta step
//
// The methods
//   HAS_EXPLICIT, HAS_IMPLICIT  which ones a member may use
//   IMPLICIT_COST     of an implicit step, in explicit ones
//   PARTIALS          the derivatives that make the Jacobian
//   SKYLINE_ROWS, SKYLINE_ENTRIES, SKYLINE_TABLES  its size, and where its tables lie; see step/skyline.h
//
// Conditions. Each comparison or floor is held in a mode during a step, and its margins turn negative when that
// mode ends. They come in sets: the equations' switches, the events', the jumps' triggers, then one set for each
// signal or array of them.
//   SWITCHES, MODES   the modes of the first set, and of all
//   HANDS_ON_SLIDING  1 if the host has another kernel for the members that slide along a switch
//   MARGINS           the most that one set has
//   FIRST_MODE(), MARGIN_COUNT()  by set
//   IS_BOUNDED()      by set: 1 if model_bounds has anything to say about it
//   IS_ENCLOSED()     by value: 1 if model_bounds reads its enclosure
//   EVENTS, FIRST_STOP  events, of which the last ones are stops
//
// Jumps
//   JUMPS, JUMP_FLAGS()  jumps, and each one's flags from launch.h
//   TRIGGERS          1 if some jump has a condition
//   JUMP_SIZE(), LARGEST_JUMP  the values that each sets, and the most that one does
//   JUMP_QUEUES, JUMP_QUEUE()  the jumps that are queued, and each one's number among those
//   QUEUE_LENGTH, QUEUED_VALUES  how many turns of one may wait at once, and the values that each keeps
//
// Chance
//   NOISES, TRANSITIONS, STREAMS  their numbers, and where the table of their random streams lies
//   LEAPS, EXACT      1 if the transitions are random in that way
//   BY_EVENTS         1 if they are exact, and nothing changes between events
//   MOVES             1 if some state has an equation of its own, or there is a constraint
//   TIMED_EVENTS      1 if an event reads the time, a series or the past
//   SHAKEN()          by summed value: how noise moves it, from launch.h
//   IS_COUNT()        by shown state: 1 if only random transitions and jumps change it
//   CHANGES, FIRST_CHANGE_OF(), CHANGE_OWNER()  an owner is twice a transition's number, plus 1 for its completion
//   CHANGE_STATE(), CHANGE_TAKES()  what each changes, and 1 if it may take from a count at once
//   AMOUNTS, CHANGE_AMOUNT()  the values that model_chance gives, and each change's place among them
//   COMPLETIONS, DRAWS_DELAYS  1 if some random transition has a delay, and if one has a distribution
//   ONE_DELAY         1 if all that have a delay have the same fixed one
//   DELAY_KIND()      by transition: from launch.h, or a distribution
//
// Data. The places are among the tables.
//   DATA, DATA_SIZE(), LARGEST_DATA  the sets, each one's elements, and the most that one has
//   DATA_TIMES(), DATA_VALUES()  where a set's times lie, and its values by row and element, with NaN in a gap
//   DATA_CONSTANT     where the part of the log-likelihood lies that all members share
//   FIRST_DATA_ELEMENT(), FIRST_DATUM()  by set: the elements, and the cells, of those before
//   LIKELIHOOD_OF(), LIKELIHOODS  each element's kind, from launch.h, and a bit for each kind in use
//
// Constraints and limits
//   UNKNOWNS, LARGEST_BLOCK  algebraic variables that Newton's method finds, and the most in one system
//   GUARDS            determinants that must keep their sign
//   LIMITS, LIMIT_VERDICT()  values that must not turn negative, and how a member ends if one does
//
// The band shortcut
//   BANDS, BAND_STATE()  bands of ages, and the state that holds each one's total
//   BAND_IS_OPEN()    1 for a density's oldest band, which has no flux out
//   BAND_SUMS         integrals over the bands
//
// Age classes
//   DENSITIES, AGE_CUTS  densities, and the age thresholds of their rates and weights
#pragma once
#include "base/lanes.h"
#include "generated/sizes.h"

#define WATCHED (STATES + INTEGRALS)
#define TRACKED (WATCHED * (1 + TANGENT)) // the watched values, then their perturbations
#define IS_INTEGRAL(i) ((i) % WATCHED >= STATES)
#define IS_FLOW(i) (FIRST_FLOW < STATES && (i) % WATCHED >= FIRST_FLOW && !IS_INTEGRAL(i))
#define IS_AUXILIARY(i) (FIRST_FILTER < STATES && (i) >= FIRST_FILTER && (i) < STATES)
#define IS_TALLY(i) (TRANSITIONS && (i) >= FIRST_TALLY && (i) < FIRST_FILTER)
#define FIXED_STEPS (NOISES || LEAPS)
#define CHANCE (FIXED_STEPS || EXACT)
#define BY_LINES (FIXED_STEPS || BY_EVENTS)                 // a driver of drive/line.h stands in for the adaptive one
#define EVENTS_ON_LINES (EVENTS && (MOVES || TIMED_EVENTS)) // one may come within such a driver's step
#define HAS_JUMPS (JUMPS || CHANCE)
#define MATRIX_VALUES (PARTIALS + 4LL * (SKYLINE_ENTRIES + 2 * TRACKED + SKYLINE_ROWS))
#define ALL_DENSITIES (DENSITIES * (1 + TANGENT))
#define SUMMED (WATCHED + SIGNALS)
#define SHOWN (SHOWN_STATES + SIGNALS)

enum { SWITCH_SET, EVENT_SET, TRIGGER_SET, FIRST_SIGNAL_SET };

// A GPU thread's registers, fitted to the assembler's counts for 1 to 14 states. A large model keeps its values in
// memory.
enum {
    USUAL_REGISTERS = 168,
    VALUE_REGISTERS = TRACKED * (SINGLE ? 1 : 2),
    GRID_REGISTERS = SMALL_MODEL ? 72 + 8 * VALUE_REGISTERS : USUAL_REGISTERS,
    ADAPTIVE_REGISTERS = SMALL_MODEL && !DENSITIES ? 64 + 13 * VALUE_REGISTERS : USUAL_REGISTERS
};
