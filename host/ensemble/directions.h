// The direction numbers of Sobol's sequence, from Joe and Kuo's table.
#pragma once
#include "draw/designs.h"
#include "support/context.h"

Directions *sobol_directions(Context *cx, int dimensions);
