// Lines a batch's valid members up on the device, so that neighbours take like steps (kernels/draw/order.h).
#pragma once
#include "ensemble/members.h"

typedef struct Orderer Orderer;

// `lag` is the constant on `lag_row`. `ordering` says where tasks and verdicts go.
Orderer *orderer_new(const Members *members, Expr lag, int lag_row, Ordering ordering);
// Gives each invalid member its verdict, and each other a task. Returns the number of tasks.
int orderer_run(Orderer *orderer, bool avoids_grid);
