/* lagswarm: ensembles of delay, constrained and age-structured models.
 *
 * A job holds a model, its overrides and the options of a run. Calls return a status; after any but LAGSWARM_OK,
 * lagswarm_error says why. The library never prints, exits or installs signal handlers. Use a job from one
 * thread at a time, and make no NetCDF calls of your own during a call: that library is not thread-safe.
 *
 * When it is loaded, the library sets HDF5_USE_FILE_LOCKING=FALSE unless that is set already. It takes locks of its
 * own, and HDF5's fail on many clusters' file systems.
 */
#ifndef LAGSWARM_H
#define LAGSWARM_H
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LAGSWARM_VERSION "0.2.0"

typedef struct lagswarm_job lagswarm_job;

typedef enum {
    LAGSWARM_OK = 0,
    LAGSWARM_FAILED = 1,    /* the machine, a device or a file let the call down */
    LAGSWARM_BAD_INPUT = 2, /* the model, a table or an option is wrong */
    LAGSWARM_CANCELLED = 3, /* by the progress callback; the option "resume" goes on from there */
    LAGSWARM_ALL_FAILED = 4 /* the output was written, but every member in it failed */
} lagswarm_status;

/* Both are called on the thread that made the call. A nonzero return from the progress callback cancels. */
typedef int (*lagswarm_progress_callback)(int64_t members_done, int64_t members, void *data);
typedef void (*lagswarm_note_callback)(const char *note, void *data); /* warnings start with "warning: " */

const char *lagswarm_version(void);
lagswarm_job *lagswarm_job_new(void); /* NULL when out of memory */
void lagswarm_job_free(lagswarm_job *job);
const char *lagswarm_error(const lagswarm_job *job);
void lagswarm_on_progress(lagswarm_job *job, lagswarm_progress_callback callback, void *data);
void lagswarm_on_note(lagswarm_job *job, lagswarm_note_callback callback, void *data);

/* Loading replaces the job's model and its overrides. Paths in a string are relative to `folder` (NULL: "."). */
lagswarm_status lagswarm_load_file(lagswarm_job *job, const char *path_or_bundled_name);
lagswarm_status lagswarm_load_string(lagswarm_job *job, const char *yaml, const char *folder);
/* Overrides one key of the loaded model, as in "parameters.tau=0.3". */
lagswarm_status lagswarm_override(lagswarm_job *job, const char *assignment);
/* The command's flags: "backend", "threads", "devices", "shard", "arch"; "force" and "resume" take "1" or "0". */
lagswarm_status lagswarm_option(lagswarm_job *job, const char *name, const char *value);

lagswarm_status lagswarm_run(lagswarm_job *job, const char *output_path);
/* Takes the distributions as priors, and writes draws from the posterior. Its progress is an estimate. */
lagswarm_status lagswarm_fit(lagswarm_job *job, const char *output_path);
lagswarm_status lagswarm_merge(lagswarm_job *job, const char *const *shard_paths, int count, const char *output_path);
/* Reads a numeric variable of an output, flattened in C order. The job owns `values` until its next call. */
lagswarm_status lagswarm_read(lagswarm_job *job, const char *output_path, const char *variable, const double **values,
                              size_t *count);

/* Evaluation in memory, for an optimiser or a sampler. Compile once, naming the parameters that you will give: "tau",
 * "tau[adult]" or a whole array. Others keep the file's values, or are drawn by the member's number in the call.
 * `outputs` gets the results that a member has. The compiled model lasts until the job compiles or loads another. */
#define LAGSWARM_MOST_AXES 5
typedef struct {
    const char *name;
    const char *flags; /* the meanings of the values 0, 1, ..., with spaces between; or NULL */
    int rank;
    int64_t shape[LAGSWARM_MOST_AXES];          /* a series has the output times first */
    int64_t first, strides[LAGSWARM_MOST_AXES]; /* where its values lie in a member's row */
} lagswarm_output;

typedef struct {
    int64_t given_width, result_width; /* of a member's row of parameters, and of results */
    int count;
    const lagswarm_output *outputs;
} lagswarm_outputs;

lagswarm_status lagswarm_compile(lagswarm_job *job, const char *const *parameters, int count,
                                 lagswarm_outputs *outputs);
/* Both arrays have a row for each member. A member that fails is no error: its "status" says so. */
lagswarm_status lagswarm_evaluate(lagswarm_job *job, const double *given, int64_t members, double *results);

/* Each of these does what the command of its name does, and leaves what it would print in lagswarm_text. */
lagswarm_status lagswarm_check(lagswarm_job *job);
lagswarm_status lagswarm_summary(lagswarm_job *job, const char *output_path);
lagswarm_status lagswarm_equilibria(lagswarm_job *job);
lagswarm_status lagswarm_kernel(lagswarm_job *job, const char *language); /* "c", "cuda", "ptx" or "cubin" */
lagswarm_status lagswarm_prepare(lagswarm_job *job);
lagswarm_status lagswarm_models(lagswarm_job *job);
lagswarm_status lagswarm_devices(lagswarm_job *job);
lagswarm_status lagswarm_selftest(lagswarm_job *job);
/* Valid until the job's next call. `size` may be NULL; a CUBIN holds zero bytes. */
const char *lagswarm_text(const lagswarm_job *job, size_t *size);

#ifdef __cplusplus
}
#endif
#endif
