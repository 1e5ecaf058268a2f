# make            build; installs nothing
# make demo       the chance that a population crashes
# make test       the tests; CUDA=no or MPI=no builds without those
# make test-all, make lint, make sanitize, make fuzz, make answers, make stress, make slurm, make bench, make emulated,
# make install PREFIX=..., make wheel, make dist

VERSION := $(shell sed -n 's/.*LAGSWARM_VERSION "\(.*\)"/\1/p' include/lagswarm.h)
BUILD ?= build
PREFIX ?= /usr/local
CFLAGS ?= -O2 -g
JOBS := $(shell nproc)
VENV := build/venv

NVCC ?= $(firstword $(shell command -v nvcc) $(wildcard $(CUDA_HOME)/bin/nvcc /usr/local/cuda/bin/nvcc))
CUDA_INCLUDE := $(if $(NVCC),$(firstword $(dir $(wildcard $(addsuffix /include/cuda.h,$(CUDA_HOME) $(dir $(NVCC)).. /usr/local/cuda /usr)))))
CUDA_MAJOR := $(if $(CUDA_INCLUDE),$(shell $(NVCC) --version | sed -n 's/.*release \([0-9]*\).*/\1/p'))
CUDA ?= $(if $(filter 12 13,$(CUDA_MAJOR)),yes,no)
MPICC ?= mpicc
ifndef MPI
MPI := $(if $(shell tools/setup --has-mpi $(MPICC)),yes,no)
endif

# Any LAPACKE serves. One that pkg-config does not know is named by its flags: make LAPACKE='-I... -L... -lmkl_rt'.
PACKAGES := netcdf yaml-0.1 $(if $(LAPACKE),,$(shell tools/setup --lapacke))
export LAPACKE
INCLUDES = -std=c11 -D_GNU_SOURCE -Iinclude -iquote host -iquote kernels $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES) 2>/dev/null) $(filter -I%,$(LAPACKE))) \
	$(if $(filter yes,$(CUDA)),-idirafter $(CUDA_INCLUDE))
COMPILE := $(INCLUDES) -Wall -Wextra $(WERROR) -ffp-contract=off -fPIC -fno-semantic-interposition -pthread -MMD -MP $(CPPFLAGS) $(CFLAGS)
# conda and Spack put GNU's own iconv before the C library's.
ICONV = $(shell $(CC) $(INCLUDES) $(CPPFLAGS) -include iconv.h -E -dM -x c /dev/null | grep -q _LIBICONV_VERSION && echo -liconv)
LIBS = -Wl,--as-needed $(shell pkg-config --libs $(PACKAGES) 2>/dev/null) $(filter-out -I%,$(LAPACKE)) $(ICONV) -lm -ldl -pthread

CUDA_SOURCES := $(if $(filter yes,$(CUDA)),$(wildcard host/backend/cuda/*.c),host/backend/cuda_absent.c)
LIBRARY_SOURCES := $(filter-out host/cli/% host/backend/cuda%,$(wildcard host/*/*.c host/*/*/*.c)) $(CUDA_SOURCES)
CLI_SOURCES := $(filter-out host/cli/main%,$(wildcard host/cli/*.c))
LIBRARY_OBJECTS := $(LIBRARY_SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/embedded_files.o
CLI_OBJECTS := $(CLI_SOURCES:%.c=$(BUILD)/%.o)
EMBEDDED := $(sort $(wildcard kernels/*.h kernels/*/*.h configs/models/*.yaml)) configs/selftest.yaml configs/sobol_directions.txt
PROGRAMS := $(BUILD)/lagswarm $(if $(filter yes,$(MPI)),$(BUILD)/lagswarm-mpi)
SHARED_LIBRARY := $(BUILD)/liblagswarm.so.0

.PHONY: all wheel emulated answers slurm stress demo test test-all sanitize lint bench install dist clean always
all: $(PROGRAMS) $(SHARED_LIBRARY)

# Rewritten only when the settings change, so that changing them rebuilds.
SETTINGS = $(CC) $(COMPILE) cuda=$(CUDA)
$(BUILD)/settings: always
	@tools/setup --check build
	@mkdir -p $(BUILD)
	@echo '$(SETTINGS)' | cmp -s - $@ || { echo '$(SETTINGS)' >$@; \
		[ $(CUDA) = yes ] || echo "Building without the CUDA back end: it needs nvcc from CUDA 12 or 13."; \
		[ $(MPI) = yes ] || echo "Building without lagswarm-mpi: it needs an mpicc that can compile and link a program."; }

$(BUILD)/%.o: %.c $(BUILD)/settings
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(CC) $(COMPILE) -c $< -o $@

$(BUILD)/embedded_files.o: $(EMBEDDED) tools/embed $(BUILD)/settings
	@tools/embed $(EMBEDDED) >$(BUILD)/embedded_files.c
	@$(CC) $(COMPILE) -c $(BUILD)/embedded_files.c -o $@

$(BUILD)/lagswarm: $(BUILD)/host/cli/main.o $(CLI_OBJECTS) $(LIBRARY_OBJECTS)
	@echo "link $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBS) -o $@

$(BUILD)/lagswarm-mpi: host/cli/main_mpi.c $(CLI_OBJECTS) $(LIBRARY_OBJECTS)
	@echo "link $@"
	@$(MPICC) $(COMPILE) $(LDFLAGS) $(filter %.c %.o,$^) $(LIBS) -o $@

$(SHARED_LIBRARY): $(LIBRARY_OBJECTS) host/api/exports.map
	@echo "link $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(@F),--version-script=host/api/exports.map $(LIBRARY_OBJECTS) $(LIBS) -o $@

STANDIN_FLAGS := -DCACHE_FOLDER='"$(CURDIR)/build/standin/cache"' -DTRANSLATOR='"$(CURDIR)/tests/standin/translate.py"'
build/standin/libcuda.so.1: $(wildcard tests/standin/*.[ch] tests/standin/*.py)
	@rm -rf $(@D)/cache && mkdir -p $(@D)/cache
	@$(CC) -std=c11 -D_GNU_SOURCE -O2 -g -Wall -Wextra -shared -fPIC -pthread -Wl,-Bsymbolic $(STANDIN_FLAGS) $(filter %.c,$^) -ldl -o $@

demo:
	@tools/setup build
	@$(MAKE) -s -j$(JOBS) $(BUILD)/lagswarm
	$(BUILD)/lagswarm run configs/examples/blowflies.yaml -o $(BUILD)/demo.nc --force

UNIT_SOURCES := $(wildcard tests/unit/*.c)
$(BUILD)/unit_tests: $(UNIT_SOURCES:%.c=$(BUILD)/%.o) $(LIBRARY_OBJECTS)
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBS) -lcmocka -o $@

PYTEST = LAGSWARM_BUILD=$(abspath $(BUILD)) $(VENV)/bin/pytest -q -n auto -rs $(PYTEST_FLAGS)
test:
	@tools/setup test
	@$(MAKE) -s -j$(JOBS) all $(BUILD)/unit_tests build/standin/libcuda.so.1
	$(BUILD)/unit_tests
	$(PYTEST)

test-all: override PYTEST_FLAGS += --slow
test-all:
	@tools/setup all
	@$(MAKE) test PYTEST_FLAGS='$(PYTEST_FLAGS)'

# The host and the CPU kernels under AddressSanitizer and UndefinedBehaviorSanitizer.
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
sanitize: override BUILD := build/sanitize
sanitize:
	@tools/setup test
	@$(MAKE) -s -j$(JOBS) BUILD=$(BUILD) CFLAGS='-O1 -g $(SANITIZERS)' MPI=no $(BUILD)/lagswarm $(BUILD)/unit_tests build/standin/libcuda.so.1
	$(BUILD)/unit_tests
	$(PYTEST) -m 'not unsanitized'

# Each parser under libFuzzer and the sanitizers. `make -j2 fuzz` runs two at a time.
FUZZ_SECONDS ?= 600
FUZZ_TARGETS := expression document table checkpoint
.PHONY: fuzz fuzzers $(FUZZ_TARGETS:%=fuzz-%)
fuzz: $(FUZZ_TARGETS:%=fuzz-%)
$(FUZZ_TARGETS:%=fuzz-%): fuzz-%: fuzzers
	tests/fuzz/run build/fuzz $* $(FUZZ_SECONDS)
fuzzers:
	@tools/setup fuzz
	@$(MAKE) -s BUILD=build/fuzz CC=clang CFLAGS='-O1 -g $(SANITIZERS) -fsanitize=fuzzer-no-link' CUDA=no MPI=no $(FUZZ_TARGETS:%=build/fuzz/%)
$(FUZZ_TARGETS:%=$(BUILD)/%): $(BUILD)/%: $(BUILD)/tests/fuzz/%.o $(BUILD)/tests/fuzz/main.o $(LIBRARY_OBJECTS)
	@$(CC) $(CFLAGS) -fsanitize=fuzzer $(LDFLAGS) $^ $(LIBS) -o $@

# The Slurm scripts under a real Slurm, on loopback.
slurm: all build/standin/libcuda.so.1
	@tools/setup slurm
	tests/slurm/run

# NEON under qemu-user, and AVX-512 through SIMDe.
emulated: all
	@tools/setup emulated
	tests/emulated/run

answers:
	@tools/setup test
	PYTHONPATH=tools $(VENV)/bin/python -m reference

stress: all
	@tools/setup test
	PYTHONPATH=tools $(VENV)/bin/python -m reference.stress $(STRESS_FLAGS)

lint:
	@tools/setup lint
	@$(MAKE) -s -j$(JOBS) BUILD=build/strict CFLAGS=-O1 WERROR=-Werror all
	tools/lint $(INCLUDES) $(STANDIN_FLAGS) $(if $(filter yes,$(MPI)),$(patsubst -I%,-isystem %,$(filter -I%,$(shell $(MPICC) -show))))

bench:
	tools/bench $(BENCH_FLAGS)

ROOT = $(DESTDIR)$(PREFIX)
install: all
	install -D -t "$(ROOT)/bin" $(PROGRAMS)
	install -D -t "$(ROOT)/lib" $(SHARED_LIBRARY)
	ln -sf $(notdir $(SHARED_LIBRARY)) "$(ROOT)/lib/liblagswarm.so"
	install -D -m 644 -t "$(ROOT)/include" include/lagswarm.h
	install -D -m 644 -t "$(ROOT)/share/man/man1" docs/lagswarm.1
	install -D -m 644 -t "$(ROOT)/share/lagswarm" LICENSE
	install -D -m 644 -t "$(ROOT)/share/lagswarm/studies" configs/studies/*.yaml
	install -D -m 644 -t "$(ROOT)/share/lagswarm/examples" configs/examples/*
	install -D -t "$(ROOT)/share/lagswarm/slurm" tools/slurm/*
	cd tools/python && find lagswarm -name '*.py' -exec install -D -m 644 {} "$(abspath $(ROOT))/share/lagswarm/python/{}" \;
	install -d "$(ROOT)/lib/pkgconfig"
	{ echo "prefix=$(if $(filter /%,$(PREFIX)),,$(CURDIR)/)$(PREFIX)"; sed 's/@VERSION@/$(VERSION)/' tools/lagswarm.pc.in; } >"$(ROOT)/lib/pkgconfig/lagswarm.pc"

DIST ?= dist
# auditwheel copies the libraries in, and names the oldest glibc that the wheel runs on.
wheel:
	@tools/setup wheel
	rm -rf build/wheel build/lib.* build/bdist.*
	$(VENV)/bin/pip wheel --quiet --no-deps --no-build-isolation --wheel-dir build/wheel .
	PATH="$(CURDIR)/$(VENV)/bin:$$PATH" auditwheel repair --strip --wheel-dir $(DIST) build/wheel/*.whl

dist:
	@mkdir -p $(DIST)
	tar czf $(DIST)/lagswarm-$(VERSION).tar.gz --transform 's,^,lagswarm-$(VERSION)/,' --owner=0 --group=0 \
		--exclude=__pycache__ --exclude='*.egg-info' Makefile README.md LICENSE MANIFEST.in pyproject.toml setup.py \
		.clang-format .clang-tidy configs docs host include kernels tests tools

clean:
	rm -rf build dist

-include $(shell find $(BUILD)/host $(BUILD)/tests -name '*.d' 2>/dev/null)
