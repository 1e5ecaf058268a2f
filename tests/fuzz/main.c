#include "fuzz.h"
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

const char *fuzz_file(Context *cx, const Text *input) {
    static int descriptor = -1;
    if (descriptor < 0) descriptor = memfd_create("input", 0);
    if (ftruncate(descriptor, 0) || pwrite(descriptor, input->data, input->size, 0) < 0) __builtin_trap();
    return format(cx, "/proc/self/fd/%d", descriptor);
}

typedef struct {
    const uint8_t *bytes;
    size_t size;
} Input;

static void run(Context *cx, void *data) {
    const Input *input = data;
    Text text = {.cx = cx};
    text_append(&text, input->size ? (const void *)input->bytes : "", input->size);
    fuzz_one(cx, &text);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    Context cx = {0};
    context_try(&cx, run, &(Input){bytes, size});
    context_release(&cx, NULL);
    return 0;
}
