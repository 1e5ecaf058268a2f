#include "cli/cli.h"
#include <stdlib.h>

int main(int count, char **words) {
    lagswarm_job *job = lagswarm_job_new();
    if (!job) return EXIT_FAILURE;
    int status = cli_run(job, count, words, 0, 0);
    lagswarm_job_free(job);
    return cli_leave(status);
}
