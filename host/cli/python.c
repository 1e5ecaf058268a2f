// `plot`, `report` and `import` hand over to the Python package.
#include "cli/cli.h"
#include "support/files.h"
#include <stdlib.h>
#include <unistd.h>

#define ADVICE                                                                                                         \
    "this command needs the lagswarm Python package, with xarray and matplotlib: run 'pip install .' in lagswarm's "   \
    "source "                                                                                                          \
    "folder, or set LAGSWARM_PYTHON to a Python that has it"

// Arguments are passed as data. The working folder leaves the module path, and the package's two possible places
// beside this program join it last.
static const char LAUNCHER[] = "import sys\n"
                               "sys.path[:] = [p for p in sys.path if p] + [sys.argv[1] + '/../tools/python', "
                               "sys.argv[1] + '/../share/lagswarm/python']\n"
                               "sys.dont_write_bytecode = True\n"
                               "try:\n"
                               "    from lagswarm.commands import main\n"
                               "except ImportError as error:\n"
                               "    sys.exit(f\"lagswarm: " ADVICE " ({error})\")\n"
                               "sys.exit(main(sys.argv[2:]))\n";

void python_command(Context *cx, int count, char **words) {
    const char *chosen = environment("LAGSWARM_PYTHON"), **arguments = NEW(cx, const char *, count + 4);
    arguments[0] = chosen ? chosen : "python3";
    arguments[1] = "-c";
    arguments[2] = LAUNCHER;
    arguments[3] = path_folder(cx, own_path(cx));
    for (int i = 1; i < count; i++) arguments[i + 3] = words[i];
    execvp(arguments[0], (char *const *)arguments);
    fail(cx, LAGSWARM_FAILED, "%s (cannot start %s)", ADVICE, shown(cx, arguments[0]));
}
