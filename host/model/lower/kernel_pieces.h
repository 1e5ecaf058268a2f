// A distributed delay's kernel, cut into pieces that are each a sum of exponentials.
#pragma once
#include "model/lower/exponentials.h"
#include "model/lower/system.h"

// Between two ages, the kernel is the sum of the modes in (age - from)/(to - from), each times its coefficient, over
// that width. The convolution's own decay multiplies it.
typedef struct {
    Expr from, to;
    bool fades; // it goes on past `to`
    const Exponentials *fit;
    Exprs inputs;
} Piece;
typedef LIST(Piece) Pieces;

// Also requires of each member that its own kernel is fitted well.
Pieces kernel_pieces(System *system, Expr convolution, Place place);
