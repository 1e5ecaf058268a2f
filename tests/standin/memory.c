// Device addresses are not valid on the host: their top bits hold the allocation's number.
#include "standin.h"
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ALLOCATIONS = 1 << 16, OFFSET_BITS = 40, MOST_DEVICES = 8, WORD = 4 };
enum { FLAG_BYTES = 32 }; // an allocation this small holds flags, which many threads set alike
static const uint64_t DEVICE_MARK = (uint64_t)0xd0 << 56;

static struct {
    unsigned char *bytes;
    uint32_t *writers; // the thread that last wrote each word
    size_t size;
    int device;
} allocations[MOST_ALLOCATIONS];
static _Atomic int allocation_count;
static size_t stacks[MOST_DEVICES];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

bool memory_is_device(uint64_t address) { return address >> 56 == DEVICE_MARK >> 56; }

size_t memory_total(void) { return (size_t)(setting("STANDIN_A100", 0) ? 80 : 1) << 30; }

static size_t in_use(int device) {
    size_t total = 0;
    for (int i = 0; i < allocation_count; i++)
        total += allocations[i].bytes && allocations[i].device == device ? allocations[i].size : 0;
    return total;
}

size_t memory_in_use(int device) {
    pthread_mutex_lock(&lock);
    size_t total = in_use(device);
    pthread_mutex_unlock(&lock);
    return total;
}

static bool has_room(int device, size_t bytes) {
    return in_use(device) + stacks[device] + bytes <= (size_t)setting("STANDIN_MEMORY", (long)memory_total());
}

int memory_reserve_stacks(int device, size_t bytes) {
    size_t wanted = bytes * PROCESSOR_THREADS * (size_t)processors();
    pthread_mutex_lock(&lock);
    bool grows = wanted > stacks[device], fits = !grows || has_room(device, wanted - stacks[device]);
    if (grows && fits) stacks[device] = wanted;
    pthread_mutex_unlock(&lock);
    return fits ? SUCCESS : OUT_OF_MEMORY;
}

int memory_allocate(int device, size_t bytes, uint64_t *address) {
    insist(bytes > 0 && allocation_count < MOST_ALLOCATIONS, "an allocation has a size");
    pthread_mutex_lock(&lock);
    bool fits = device < 0 || has_room(device, bytes);
    if (fits) {
        int index = allocation_count;
        allocations[index].bytes = memset(malloc(bytes), 0xff, bytes); // NaN in both precisions
        bool checked = device >= 0 && bytes > FLAG_BYTES && !setting("STANDIN_UNCHECKED", 0);
        allocations[index].writers = checked ? calloc(bytes / WORD + 1, sizeof(uint32_t)) : NULL;
        allocations[index].size = bytes;
        allocations[index].device = device;
        *address = device < 0 ? (uintptr_t)allocations[index].bytes : DEVICE_MARK | (uint64_t)index << OFFSET_BITS;
        allocation_count++;
    }
    pthread_mutex_unlock(&lock);
    return fits ? SUCCESS : OUT_OF_MEMORY;
}

static int find(int device, uint64_t address, size_t bytes, size_t *offset) {
    int index = device < 0 ? 0 : (int)((address ^ DEVICE_MARK) >> OFFSET_BITS),
        end = device < 0 ? allocation_count : index + 1;
    insist(device < 0 || (memory_is_device(address) && index < allocation_count),
           "a device address comes from cuMemAlloc");
    for (; index < end; index++) {
        *offset =
            device < 0 ? address - (uintptr_t)allocations[index].bytes : address & (((uint64_t)1 << OFFSET_BITS) - 1);
        if (allocations[index].bytes && allocations[index].device == device && *offset < allocations[index].size &&
            bytes <= allocations[index].size - *offset)
            break;
    }
    insist(index < end, device < 0 ? "an asynchronous copy uses pinned memory"
                                   : "an access lies inside a live allocation of its own device");
    return index;
}

void *memory_locate(int device, uint64_t address, size_t bytes) {
    size_t offset = 0;
    int index = find(device, address, bytes, &offset);
    return allocations[index].bytes + offset;
}

void *memory_access(int device, uint64_t address, size_t bytes, Access access, uint32_t thread, uint32_t first) {
    size_t offset = 0;
    int index = find(device, address, bytes, &offset);
    uint32_t *writers = access == ACCESS_ATOMIC ? NULL : allocations[index].writers;
    for (size_t word = offset / WORD; writers && word * WORD < offset + bytes; word++) {
        insist(writers[word] < first || writers[word] == thread,
               "no thread touches what another has written in the same launch");
        if (access == ACCESS_WRITE) writers[word] = thread;
    }
    return allocations[index].bytes + offset;
}

void memory_free(int device, uint64_t address) {
    size_t offset = 0;
    pthread_mutex_lock(&lock);
    int index = find(device, address, 1, &offset);
    insist(offset == 0, "memory is freed by its first address");
    free(allocations[index].bytes);
    free(allocations[index].writers);
    allocations[index].bytes = NULL;
    pthread_mutex_unlock(&lock);
}
