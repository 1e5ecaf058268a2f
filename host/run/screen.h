// `require` on a batch: which members are accepted.
#pragma once
#include "ensemble/members.h"
#include "output/layout.h"

typedef struct Screen Screen;

Screen *screen_new(const Layout *layout, const Members *members);
// Fills in each member's conditions and whether it is accepted. A rejected one's log-likelihood becomes minus infinity.
void screen_run(Screen *screen);
