// The figures of the sink for a fixed step's bias. Each has a value for every result.
#pragma once

#define BIAS_MEANS "bias means"   // of the changes in the finer run
#define BIAS_ERRORS "bias errors" // of those means
