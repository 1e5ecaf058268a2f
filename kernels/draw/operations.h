// The kinds of node in an expression, and the value of each arithmetic one.
#pragma once
#include "draw/special.h"

typedef enum {
    OP_NUMBER,
    OP_PARAMETER, // index
    OP_TIME,
    OP_AGE,
    OP_STATE,       // index
    OP_UNKNOWN,     // index: an algebraic variable
    OP_DENSITY,     // index
    OP_INPUT,       // index: set by whoever evaluates the expression
    OP_MODE,        // index: the side of a switch that the current step is held on
    OP_UNLOCKED,    // true where switches follow their conditions rather than their modes
    OP_STEP_TIME,   // a time inside the current step
    OP_TOLERANCE,   // of the run in hand, which may be a finer one
    OP_TURN,        // how many of a jump's scheduled times have passed
    OP_NOISE,       // index: where a source of white noise starts among all
    OP_SAMPLE,      // the number of the member's sample
    OP_CHANNEL,     // index: a delayed term from the grid's window
    OP_UNTIL,       // the end of a span of time that begins now
    OP_GUESS,       // index: an algebraic variable's latest value
    OP_BOUND,       // index: BOUND_KINDS * state + kind, over that span
    OP_PAST_BOUND,  // (from, to), index: the same for a state's past
    OP_DELAY,       // (expression, time), as written
    OP_PAST,        // (time), index: a state's value after the start
    OP_SLOPE,       // index: a state's derivative, which stands only under a delay
    OP_RECORDED,    // index: an algebraic variable whose past is recorded, and not solved for
    OP_PAST_SLOPE,  // (time), index: a state's derivative after the start
    OP_STARTED,     // (time): true from the start on
    OP_INTEGRAL,    // (weight), index: over a density
    OP_AGE_SUM,     // (function of age and parameters, from, to)
    OP_CONVOLUTION, // (expression, the kernel's OP_AGE_SUM, a rate of decay that multiplies it), index: KERNEL_ flags
    OP_POSITION,    // (time), index: the fractional row number in a forcing series
    OP_SERIES,      // (row, time), index: that row's polynomial
    OP_PLACE,       // (x), index: the fractional cell among a table's knots
    OP_ENTRY,       // (row), index: a table's value
    OP_INDEX,       // index: a loop's counter, from zero
    OP_FIXED,       // index: where an array that all members share starts among the tables
    OP_ARRAY,       // (element)
    OP_SUM,         // (term), over one index, as are the next two
    OP_PRODUCT,
    OP_GREATEST,
    OP_ADD,
    OP_SUBTRACT,
    OP_MULTIPLY,
    OP_DIVIDE,
    OP_POWER,
    OP_MIN,
    OP_MAX,
    OP_NEGATE,
    OP_ABS,
    OP_NONNEGATIVE, // max(x, 0) against rounding: not a switch
    OP_FLOOR,
    OP_SQRT,
    OP_EXP,
    OP_LOG,
    OP_LOG10,
    OP_LOG2,
    OP_LOG1P,
    OP_EXPM1,
    OP_ASINH,
    OP_ERF,
    OP_ERFC,
    OP_LGAMMA,
    OP_SIN,
    OP_COS,
    OP_TAN,
    OP_ATAN,
    OP_TANH,
    OP_IF,
    OP_LESS,
    OP_LESS_EQUAL,
    OP_AND,
    OP_OR,
    OP_NOT
} Op;

PORTABLE_CALL double apply_op(Op op, double a, double b, double c) {
    switch (op) {
    case OP_ADD: return a + b;
    case OP_SUBTRACT: return a - b;
    case OP_MULTIPLY: return a * b;
    case OP_DIVIDE: return a / b;
    case OP_POWER: return own_pow(a, b);
    case OP_MIN: return a != a || a < b ? a : b;
    case OP_MAX: return a != a || a > b ? a : b;
    case OP_NEGATE: return -a;
    case OP_ABS: return fabs(a);
    case OP_NONNEGATIVE: return a < 0 ? 0 : a;
    case OP_FLOOR: return floor(a);
    case OP_SQRT: return sqrt(a);
    case OP_EXP: return own_exp(a);
    case OP_LOG: return own_log(a);
    case OP_LOG10: return own_log10(a);
    case OP_LOG2: return own_log2(a);
    case OP_LOG1P: return own_log1p(a);
    case OP_EXPM1: return own_expm1(a);
    case OP_ASINH: return own_asinh(a);
    case OP_ERF: return own_erf(a);
    case OP_ERFC: return own_erfc(a);
    case OP_LGAMMA: return a > 0 ? own_lgamma(a) : reflected_lgamma(a);
    case OP_SIN: return own_sin(a);
    case OP_COS: return own_cos(a);
    case OP_TAN: return own_tan(a);
    case OP_ATAN: return own_atan(a);
    case OP_TANH: return own_tanh(a);
    case OP_IF: return a != 0 ? b : c;
    case OP_LESS: return a < b;
    case OP_LESS_EQUAL: return a <= b;
    case OP_AND: return a != 0 && b != 0;
    case OP_OR: return a != 0 || b != 0;
    case OP_NOT: return a == 0;
    default: return NAN;
    }
}
