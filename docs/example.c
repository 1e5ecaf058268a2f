// Runs the pest model at three delays.  cc example.c $(pkg-config --cflags --libs lagswarm)
#include <lagswarm.h>
#include <stdio.h>

static int show_progress(int64_t done, int64_t members, void *data) {
    fprintf(data, "\r%lld of %lld", (long long)done, (long long)members);
    return 0; // anything else cancels
}

int main(void) {
    lagswarm_job *job = lagswarm_job_new();
    if (!job) return 1;
    lagswarm_on_progress(job, show_progress, stderr);
    const double *finals = NULL;
    size_t count = 0;
    int failed = lagswarm_load_string(job, "{extends: pest, time: {end: 100, tolerance: 1e-9}}", NULL) ||
                 lagswarm_override(job, "parameters.tau=[0, 0.08, 0.25]") || lagswarm_option(job, "force", "1") ||
                 lagswarm_run(job, "example.nc") || lagswarm_read(job, "example.nc", "S_final", &finals, &count);
    fprintf(stderr, "\n%s", lagswarm_error(job));
    for (size_t i = 0; i < count; i++) printf("member %zu ends with S = %.8f\n", i, finals[i]);
    lagswarm_job_free(job);
    return failed;
}
