#include "cli/cli.h"
#include "support/text.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name, *operands, *flags, *purpose;
    int least, most; // files
} COMMANDS[] = {
    {"run", "FILE [-o OUT.nc]", " output set backend threads devices force resume shard quiet ",
     "run the ensemble and print its summary", 1, 1},
    {"fit", "FILE [-o OUT.nc]", " output set backend threads devices force resume quiet ",
     "fit the model to its data, and print the posterior", 1, 1},
    {"check", "FILE", " set backend threads devices shard quiet ",
     "validate; print members, memory, file size and time", 1, 1},
    {"summary", "OUT.nc", " quiet ", "print an output's summary again", 1, 1},
    {"plot", "OUT.nc -o FIGURE", "", "draw what an output holds, as .png, .svg or .pdf", 1, 1},
    {"report", "OUT.nc -o OUT.html", "", "write one page with the model, the answers and the figures", 1, 1},
    {"import", "MODEL.xml -o MODEL.yaml", "", "convert an SBML model", 1, 1},
    {"merge", "SHARD.nc... -o OUT.nc", " output force quiet ", "join the shards of one run", 1, 1 << 30},
    {"equilibria", "FILE", " set quiet ", "list the non-negative equilibria and their stability", 1, 1},
    {"kernel", "FILE --emit FORM [-o F]", " output set emit arch force quiet ",
     "write the kernel as c, cuda, ptx or cubin", 1, 1},
    {"prepare", "FILE", " set backend devices arch quiet ", "compile the kernels into the cache", 1, 1},
    {"models", "", " ", "list the bundled models", 0, 0},
    {"devices", "", " ", "list the back ends, and why any cannot run", 0, 0},
    {"selftest", "", " backend threads devices quiet ", "check every back end against known answers", 0, 0}};

static const struct {
    const char *name, *value, *purpose;
} FLAGS[] = {{"output", "PATH", "where to write (also -o); without it, run and fit keep no file"},
             {"set", "KEY=VALUE", "override a key of the file, as in parameters.tau=0.3; repeatable"},
             {"backend", "NAME", "auto (a GPU, unless members are few), cpu or cuda"},
             {"threads", "N", "CPU threads (default: every core allowed)"},
             {"devices", "0,1", "GPUs to use (default: all that are visible)"},
             {"force", NULL, "replace an existing output, and discard old checkpoints"},
             {"resume", NULL, "go on from the checkpoints of an interrupted run"},
             {"shard", "I/N", "run only part I of N, with I from 0"},
             {"quiet", NULL, "print only warnings and errors"},
             {"emit", "FORM", "c, cuda, ptx or cubin"},
             {"arch", "sm_80", "the GPU to compile for, in kernel and prepare"}};

void print_help(void) {
    printf("Usage: lagswarm COMMAND [options]\n\nIntegrates ensembles of delay, constrained and age-structured "
           "models.\nFILE is a model file, or the name of a bundled model.\n\nCommands:\n");
    EACH (i, LENGTH(COMMANDS))
        printf("  %-10s %-24s %s\n", COMMANDS[i].name, COMMANDS[i].operands, COMMANDS[i].purpose);
    printf("\nOptions:\n");
    EACH (i, LENGTH(FLAGS))
        printf("  --%-8s %-10s %s\n", FLAGS[i].name, FLAGS[i].value ? FLAGS[i].value : "", FLAGS[i].purpose);
    printf("  --help, --version\n\nExit status: 0 finished, 1 the run or every member failed, 2 bad input, 128 + "
           "signal.\nExample: lagswarm run pest --set 'parameters.tau=linspace(0, 0.5, 101)' -o pest.nc\n");
}

typedef struct {
    lagswarm_job *job;
    Arguments *arguments;
    int command, next;
} Parser;

static void read_flag(Context *cx, Parser *p, const char *word) {
    Arguments *a = p->arguments;
    const char *equals = word[1] == '-' ? strchr(word, '=') : NULL, *names[LENGTH(FLAGS)];
    const char *name = word[1] == '-'     ? format(cx, "%.*s", (int)strcspn(word + 2, "="), word + 2)
                       : same(word, "-o") ? "output"
                       : same(word, "-q") ? "quiet"
                                          : word;
    EACH (i, LENGTH(FLAGS)) names[i] = FLAGS[i].name;
    int flag = find_word(names, LENGTH(FLAGS), name);
    if (flag < 0)
        fail(cx, LAGSWARM_BAD_INPUT, "unknown option '%s'%s", shown(cx, word),
             did_you_mean(cx, name, names, LENGTH(FLAGS)));
    if (!strstr(COMMANDS[p->command].flags, format(cx, " %s ", name)))
        fail(cx, LAGSWARM_BAD_INPUT, "'%s' does not take --%s", a->command, name);
    if (FLAGS[flag].value ? !equals && p->next == a->count : equals != NULL)
        fail(cx, LAGSWARM_BAD_INPUT, "--%s %s value", name, equals ? "takes no" : "needs a");
    const char *value = !FLAGS[flag].value ? "1" : equals ? equals + 1 : a->words[p->next++];
    if (same(name, "output"))
        a->output = value;
    else if (same(name, "emit"))
        a->emit = value;
    else if (same(name, "quiet"))
        a->quiet = true;
    else if (same(name, "set"))
        a->assignments[a->assignment_count++] = value;
    else if (lagswarm_option(p->job, name, value))
        fail(cx, LAGSWARM_BAD_INPUT, "%s", lagswarm_error(p->job));
    a->force = a->force || same(name, "force");
    a->needs_output = a->needs_output || same(name, "resume") || (same(name, "shard") && same(a->command, "run"));
}

void arguments_parse(Context *cx, lagswarm_job *job, Arguments *a) {
    Parser parser = {job, a, 0, 0}, *p = &parser;
    const char *names[LENGTH(COMMANDS)];
    EACH (i, LENGTH(COMMANDS)) names[i] = COMMANDS[i].name;
    if (a->count < 2)
        fail(cx, LAGSWARM_BAD_INPUT,
             "usage: lagswarm COMMAND [options], with one of the commands %s; see lagswarm --help",
             join(cx, names, LENGTH(COMMANDS), ", "));
    EACH (i, a->count)
        a->help = a->help || same(a->words[i], "--help") || same(a->words[i], "-h") || same(a->words[1], "help");
    a->command = a->words[1];
    if (a->help || same(a->command, "--version")) return;
    p->command = find_word(names, LENGTH(COMMANDS), a->command);
    if (p->command < 0)
        fail(cx, LAGSWARM_BAD_INPUT, "unknown command '%s'%s", shown(cx, a->command),
             did_you_mean(cx, a->command, names, LENGTH(COMMANDS)));
    bool only_files = false;
    for (p->next = 2; p->next < a->count;) {
        const char *word = a->words[p->next++];
        if (only_files || word[0] != '-' || !word[1])
            a->files[a->file_count++] = word;
        else if (same(word, "--"))
            only_files = true;
        else
            read_flag(cx, p, word);
    }
    if (a->file_count < COMMANDS[p->command].least || a->file_count > COMMANDS[p->command].most ||
        (same(a->command, "merge") && !a->output) || (same(a->command, "kernel") && !a->emit))
        fail(cx, LAGSWARM_BAD_INPUT, "usage: lagswarm %s %s", a->command, COMMANDS[p->command].operands);
}
