// The command line, shared by lagswarm and lagswarm-mpi.
#pragma once
#include "support/context.h"

enum { EXIT_USAGE = 2, EXIT_SIGNALLED = 128 };

typedef struct {
    int count;
    char **words;
    const char *command, *output, *emit;
    const char **files, **assignments;
    int file_count, assignment_count;
    bool quiet, help, force, needs_output;
} Arguments;

// Runs the command and returns the exit status. `ranks` is 0 outside MPI.
int cli_run(lagswarm_job *job, int count, char **words, int rank, int ranks);
// After a failure this skips the exit handlers, since HDF5's can crash after a failed write.
int cli_leave(int status);

// arguments.c. Options that the library knows go straight to the job.
void arguments_parse(Context *cx, lagswarm_job *job, Arguments *arguments);
void print_help(void);

// terminal.c
void terminal_attach(lagswarm_job *job, bool quiet, bool silent);
void terminal_clear(void);
// From now on a signal cancels the job. If that takes too long, the process prints `farewell` and ends.
void signals_catch(const char *farewell);
// Returns the signal that was caught, or 0.
int signals_release(void);
const char *resume_command(Context *cx, const Arguments *arguments, int ranks);

// python.c
_Noreturn void python_command(Context *cx, int count, char **words);
