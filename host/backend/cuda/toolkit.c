#include "backend/cuda/toolkit.h"
#include "support/files.h"
#include <dlfcn.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>

// Where the parts lie under a prefix: as NVIDIA's installer and conda put them, or as pip's wheels do.
static const char *const ROOTS[] = {"", "/targets/*", "/lib/python3*/site-packages/nvidia/*", "/nvidia/*"};

static void add_prefix(Context *cx, Strings *prefixes, const char *prefix) {
    if (prefix && find_word(prefixes->at, prefixes->count, prefix) < 0) PUSH(cx, *prefixes, prefix);
}

// The program's own prefix counts, since pip installs it beside the wheels.
static Strings prefixes_of(Context *cx) {
    static const char *const variables[] = {"CUDA_HOME", "CUDA_PATH", "CONDA_PREFIX", "VIRTUAL_ENV"};
    Strings prefixes = {0};
    EACH (i, LENGTH(variables)) add_prefix(cx, &prefixes, environment(variables[i]));
    const char *own = own_path(cx), *packages = strstr(own, "/lib/python3");
    add_prefix(cx, &prefixes,
               packages ? format(cx, "%.*s", (int)(packages - own), own) : path_folder(cx, path_folder(cx, own)));
    add_prefix(cx, &prefixes, format(cx, "%s/../..", path_folder(cx, own))); // where `pip --target` put both
    if (environment("HOME")) add_prefix(cx, &prefixes, format(cx, "%s/.local", environment("HOME")));
    add_prefix(cx, &prefixes, "/usr/local/cuda");
    add_prefix(cx, &prefixes, "/usr");
    return prefixes;
}

static Strings find_all(Context *cx, const char *pattern) {
    Strings prefixes = prefixes_of(cx), paths = {0};
    EACH (p, prefixes.count) {
        Text escaped = {.cx = cx};
        for (const char *c = prefixes.at[p]; *c; c++) text_add(&escaped, strchr("*?[\\", *c) ? "\\%c" : "%c", *c);
        EACH (r, LENGTH(ROOTS)) {
            glob_t found = {0};
            if (!glob(format(cx, "%s%s/%s", text_string(&escaped), ROOTS[r], pattern), 0, NULL, &found))
                EACH (i, (int)found.gl_pathc) PUSH(cx, paths, format(cx, "%s", found.gl_pathv[i]));
            globfree(&found);
        }
    }
    return paths;
}

// NVRTC opens its built-in headers by name, which a wheel's folder is not searched for.
static void open_builtins(Context *cx, const char *folder, int major) {
    const char *stem = format(cx, "libnvrtc-builtins.so.%d", major);
    Strings names = folder_list(cx, folder);
    EACH (i, names.count)
        if (!strncmp(names.at[i], stem, strlen(stem))) dlopen(path_from(cx, folder, names.at[i]), RTLD_NOW);
}

void *toolkit_open_nvrtc(Context *cx, int major) {
    void *library = dlopen(format(cx, "libnvrtc.so.%d", major), RTLD_NOW);
    Strings paths = library ? (Strings){0} : find_all(cx, format(cx, "lib*/libnvrtc.so.%d", major));
    for (int i = 0; !library && i < paths.count; i++)
        if ((library = dlopen(paths.at[i], RTLD_NOW))) open_builtins(cx, path_folder(cx, paths.at[i]), major);
    return library;
}

Strings toolkit_curand_folders(Context *cx) {
    Strings header = find_all(cx, "include/curand_philox4x32_x.h"), folders = {0};
    if (!header.count) return folders;
    Strings target = find_all(cx, "include/nv/target"); // which that header includes
    PUSH(cx, folders, path_folder(cx, header.at[0]));
    if (target.count) PUSH(cx, folders, path_folder(cx, path_folder(cx, target.at[0])));
    return folders;
}
