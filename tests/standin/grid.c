// Loads PTX through the translator, and runs a grid one thread after another.
#include "standin.h"
#include <dlfcn.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WARP = 32, SECTOR = 32, RECENT = 4 };

int module_load(const char *ptx, const Module **module) {
    uint64_t hash = 0xcbf29ce484222325U;
    for (const char *c = ptx; *c; c++) hash = (hash ^ (unsigned char)*c) * 0x100000001b3U;
    char library[4096], source[] = "/tmp/standin-XXXXXX", *mode = setting("STANDIN_COUNT", 0) ? "count" : "run";
    snprintf(library, sizeof library, "%s/%llx-%s.so", CACHE_FOLDER, (unsigned long long)hash, mode);
    if (access(library, R_OK)) {
        FILE *file = fdopen(mkstemp(source), "w");
        insist(file && fputs(ptx, file) >= 0 && !fclose(file), "the PTX can be saved");
        pid_t child = 0;
        int status = 1;
        if (!posix_spawnp(&child, "python3", NULL, NULL,
                          (char *[]){"python3", "-B", TRANSLATOR, source, library, mode, NULL}, environ))
            waitpid(child, &status, 0);
        unlink(source);
        if (status) return INVALID_PTX;
    }
    void *handle = dlopen(library, RTLD_NOW);
    insist(handle != NULL, "the translated module loads");
    *module = dlsym(handle, "module");
    return SUCCESS;
}

// The nth execution of one instruction by a warp's threads.
typedef struct {
    uint64_t last_sector, last_miss;
    unsigned threads, bytes, sectors, misses;
} Request;

typedef struct {
    Request *requests;
    size_t count, next;
} Site;

typedef struct {
    Thread thread;
    const Function *function;
    unsigned char **parameters;
    uintptr_t stack_top;
    Site *sites;
    uint64_t accesses, coalesced, bytes, sectors, misses;
    uint64_t recent[RECENT], evictions; // a cache far smaller than a thread's share of any card's
} Grid;

static bool is_cached(Grid *grid, uint64_t sector) {
    for (int i = 0; i < RECENT; i++)
        if (grid->recent[i] == sector) return true;
    grid->recent[grid->evictions++ % RECENT] = sector;
    return false;
}

static void record(Site *site, uint64_t address, unsigned bytes, bool cached) {
    if (site->next == site->count) {
        Request *grown = realloc(site->requests, sizeof(Request) * (2 * site->count + 1));
        if (!grown) abort();
        memset(grown + site->count, 0, sizeof(Request) * (site->count + 1));
        site->requests = grown;
        site->count = 2 * site->count + 1;
    }
    Request *request = &site->requests[site->next++];
    request->threads++;
    request->bytes += bytes;
    if (!cached) {
        request->misses += request->last_miss != address / SECTOR;
        request->last_miss = address / SECTOR;
    }
    request->sectors += request->last_sector != address / SECTOR;
    request->last_sector = address / SECTOR;
}

// A request is coalesced if it touches no more sectors than its bytes need.
static void close_warp(Grid *grid) {
    for (Site *site = grid->sites; site < grid->sites + grid->function->module->sites; site++) {
        for (const Request *r = site->requests; r && r < site->requests + site->count; r++) {
            grid->accesses += r->threads;
            grid->coalesced += r->sectors <= (r->bytes + SECTOR - 1) / SECTOR + (r->threads < WARP) ? r->threads : 0;
            grid->bytes += r->bytes;
            grid->misses += r->misses;
            grid->sectors += r->sectors;
        }
        free(site->requests);
        *site = (Site){0};
    }
}

static bool is_within(uint64_t address, unsigned bytes, const void *start, size_t size) {
    return address >= (uintptr_t)start && address + bytes <= (uintptr_t)start + size;
}

static void *locate(Thread *thread, uint64_t address, unsigned bytes, Space space, int site) {
    Grid *grid = (Grid *)thread;
    const Function *f = grid->function;
    bool any = space == SPACE_GENERIC;
    insist(address % bytes == 0, "an access is aligned to its size");
    if (memory_is_device(address) && (any || space == SPACE_GLOBAL)) {
        if (grid->sites) record(&grid->sites[site], address, bytes, is_cached(grid, address / SECTOR));
        return memory_locate(f->device, address, bytes);
    }
    bool valid =
        (any || space == SPACE_LOCAL) && address > (uintptr_t)__builtin_frame_address(0) && address < grid->stack_top;
    valid =
        valid || ((any || space == SPACE_GLOBAL) && is_within(address, bytes, f->module->data, f->module->data_bytes));
    for (int i = 0; !valid && (any || space == SPACE_PARAM) && i < f->kernel->parameter_count; i++)
        valid = is_within(address, bytes, grid->parameters[i], (size_t)f->kernel->parameter_bytes[i]);
    insist(valid, "a kernel touches only device memory, its own stack, its module's data and its parameters");
    return (void *)(uintptr_t)address; // NOLINT(performance-no-int-to-ptr)
}

void grid_run(const Function *f, unsigned blocks, unsigned threads, unsigned char **parameters) {
    uint64_t executed[MOST_OPCODES] = {0};
    Grid grid = {{.ntid = threads, .locate = locate, .executed = executed},
                 f,
                 parameters,
                 (uintptr_t)__builtin_frame_address(0),
                 .sites = NULL};
    if (setting("STANDIN_COUNT", 0)) grid.sites = calloc((size_t)f->module->sites, sizeof(Site));
    for (grid.thread.ctaid = blocks; grid.thread.ctaid--;) // blocks come in no promised order
        for (grid.thread.tid = 0; grid.thread.tid < threads; grid.thread.tid++) {
            memset(grid.recent, 0, sizeof grid.recent);
            f->kernel->run(&grid.thread, parameters);
            for (int i = 0; grid.sites && i < f->module->sites; i++) grid.sites[i].next = 0;
            if (grid.sites && grid.thread.tid % WARP == WARP - 1) close_warp(&grid);
        }
    log_line("launch %d %s %u", f->device, f->kernel->name, blocks * threads);
    if (!grid.sites) return;
    const char *names[] = {"accesses", "coalesced", "bytes", "sectors", "misses"};
    uint64_t totals[] = {grid.accesses, grid.coalesced, grid.bytes, grid.sectors, grid.misses};
    for (size_t i = 0; i < sizeof totals / sizeof *totals; i++)
        log_line("count %s %s %llu", f->kernel->name, names[i], (unsigned long long)totals[i]);
    for (int i = 0; f->module->opcodes[i]; i++)
        log_line("count %s %s %llu", f->kernel->name, f->module->opcodes[i], (unsigned long long)executed[i]);
    free(grid.sites);
}
