// Loads PTX through the translator, and runs a grid one thread after another, in a shuffled order.
#include "standin.h"
#include <dlfcn.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WARP = 32, SECTOR = 32, SHARED_BYTES = 4096 };
// An A100's L2 has 760 bytes for each of 512 threads a multiprocessor, and four neighbours share a sector of
// interleaved values.
enum { CACHE_SECTORS = 95 };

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
    uint32_t first_number, number; // of the launch's threads, and of this one, among those of all launches
    _Alignas(16) unsigned char shared[SHARED_BYTES];
    Site *sites;
    uint64_t accesses, coalesced, bytes, sectors, misses;
    uint64_t recent[CACHE_SECTORS]; // a direct-mapped cache
} Grid;

static bool is_cached(Grid *grid, uint64_t sector) {
    uint64_t *line = &grid->recent[(sector * 0x9e3779b97f4a7c15U >> 32) * CACHE_SECTORS >> 32], held = *line;
    *line = sector;
    return held == sector;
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

static void *locate(Thread *thread, uint64_t address, unsigned bytes, Space space, Access access, int site) {
    Grid *grid = (Grid *)thread;
    const Function *f = grid->function;
    bool any = space == SPACE_GENERIC;
    insist(address % bytes == 0, "an access is aligned to its size");
    if (memory_is_device(address) && (any || space == SPACE_GLOBAL)) {
        if (grid->sites) record(&grid->sites[site], address, bytes, is_cached(grid, address / SECTOR));
        return memory_access(f->device, address, bytes, access, grid->number, grid->first_number);
    }
    if (space == SPACE_SHARED) {
        insist(address + bytes <= SHARED_BYTES, "an access lies inside the block's shared memory");
        return grid->shared + address;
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

static void trap(void) { broken("a kernel does not trap"); }

// The nth of `count` things in an order that differs between launches: a stride that is prime to the count.
static unsigned shuffled(unsigned n, unsigned count, uint32_t seed) {
    const uint64_t primes[] = {2654435761U, 2246822519U, 3266489917U};
    return (unsigned)((n * primes[seed % 3] + seed) % count);
}

// Lanes stay in order while their accesses are recorded, since neighbours are compared. Returns the lanes'
// instructions, had they all been as busy as the busiest.
static uint64_t run_warp(Grid *grid, unsigned warp) {
    Thread *thread = &grid->thread;
    uint64_t longest = 0;
    for (unsigned lane = 0; lane < WARP; lane++) {
        unsigned index = warp * WARP + (grid->sites ? lane : shuffled(lane, WARP, grid->first_number + warp));
        uint64_t before = thread->instructions;
        thread->ctaid = index / thread->ntid, thread->tid = index % thread->ntid;
        grid->number = grid->first_number + index;
        memset(grid->recent, 0, sizeof grid->recent);
        grid->function->kernel->run(thread, grid->parameters);
        for (int i = 0; grid->sites && i < grid->function->module->sites; i++) grid->sites[i].next = 0;
        longest = thread->instructions - before > longest ? thread->instructions - before : longest;
    }
    if (grid->sites) close_warp(grid);
    return longest * WARP;
}

void grid_run(const Function *f, unsigned blocks, unsigned threads, unsigned char **parameters) {
    static _Atomic uint32_t next_number = 1;
    uint64_t executed[MOST_OPCODES] = {0}, issued = 0;
    Grid grid = {{.ntid = threads, .locate = locate, .trap = trap, .executed = executed},
                 f,
                 parameters,
                 (uintptr_t)__builtin_frame_address(0),
                 .first_number = (next_number += blocks * threads + 1) - blocks * threads - 1};
    insist(threads % WARP == 0, "a block is whole warps");
    if (setting("STANDIN_COUNT", 0) > 1) grid.sites = calloc((size_t)f->module->sites, sizeof(Site));
    for (unsigned n = 0, warps = blocks * threads / WARP; n < warps; n++)
        issued += run_warp(&grid, shuffled(n, warps, grid.first_number));
    log_line("launch %d %s %u", f->device, f->kernel->name, blocks * threads);
    free(grid.sites);
    if (!setting("STANDIN_COUNT", 0)) return;
    const char *names[] = {"useful", "issued", "accesses", "coalesced", "bytes", "sectors", "misses"};
    uint64_t totals[] = {
        grid.thread.instructions, issued, grid.accesses, grid.coalesced, grid.bytes, grid.sectors, grid.misses};
    for (size_t i = 0; i < sizeof totals / sizeof *totals; i++)
        log_line("count %s %s %llu", f->kernel->name, names[i], (unsigned long long)totals[i]);
    for (int i = 0; f->module->opcodes[i]; i++)
        log_line("count %s %s %llu", f->kernel->name, f->module->opcodes[i], (unsigned long long)executed[i]);
}
