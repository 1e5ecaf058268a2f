// What others need to know of the bands' sink.
#pragma once

enum { BAND_RESOLUTION = 1024 };
