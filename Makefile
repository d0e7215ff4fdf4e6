PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CORE := $(shell find src/dsge/_core -name '*.[ch]' -o -name '*.p[xy][dix]')

# Compiling every installed module takes minutes, so pip leaves that to the first import, which must then keep it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo docs test lint bench sanitize packages wheel arm windows fuzz clean

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml setup.py $(CORE)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	$(BIN)/python -W ignore -c "from dsge import *; import dsge.plot, dsge.cli, dsge.readers.gcn.derive"
	touch $(VENV)/runnable $@

# The package alone, without the tools that the tests need.
$(VENV)/runnable: pyproject.toml setup.py $(CORE)
	@echo "Installing dsge and what it needs into $(VENV). The core is compiled once, which takes a minute or two."
	@test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

demo: $(VENV)/runnable
	@echo "Running: dsge run smets_wouters_2003 --report out/smets_wouters_2003.html"
	@$(BIN)/dsge run smets_wouters_2003 --report out/smets_wouters_2003.html

docs: $(VENV)/runnable
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	$(BIN)/mkdocs build --strict --quiet
	@echo "Wrote $(CURDIR)/out/manual/index.html"

# Every test with the models interpreted, and then some with them compiled.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile
COMPILED := tests/test_published_reports.py tests/test_new_keynesian.py tests/solve/paths/test_constraints.py
test: install
	DSGE_BACKEND=interpreted $(PYTEST)
	DSGE_BACKEND=compiled $(PYTEST) $(COMPILED)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q benchmarks --benchmark-columns=median,iqr,rounds --benchmark-sort=name

# The tests, with the core and every model built under AddressSanitizer and UBSan. Needs gcc on Linux.
# The instrumented package is a copy in build/, so the checkout's own stays as it is.
# pdflatex does not run with the sanitizer preloaded, so its two tests are left out.
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer -g1
sanitize: install
	CFLAGS="$(SANITIZE)" $(BIN)/python setup.py -q build --force --build-lib build/sanitized --build-temp build/sanitized-objects
	CFLAGS="$(SANITIZE)" PYTHONPATH=$(CURDIR)/build/sanitized OPENBLAS_NUM_THREADS=1 ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile --capture=sys -k "not latex and not off_the_page"

# Installs from each of FROM (wheel, sdist, git) into a clean environment, and uses the package there.
FROM ?= wheel sdist git
packages:
	bash .ci/try-packages $(PYTHON) $(FROM)

# A manylinux wheel in dist/, for this machine's C library and later ones. cibuildwheel makes the published ones.
wheel: install
	$(BIN)/python -m pip install --quiet auditwheel patchelf
	rm -rf build/unrepaired && $(BIN)/python -m build --outdir build/unrepaired
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --strip --wheel-dir dist build/unrepaired/*.whl

# The core's kernels, built for another platform and held to this machine's results. Debian's packages for them are
# gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user; and gcc-mingw-w64-x86-64-win32, wine and wine64.
REPLAY := -O2 -ffp-contract=fast -fno-math-errno -Wno-psabi -static -Isrc/dsge/_core tests/platforms/replay.c $(filter %.c,$(CORE)) -lm
build/snapshots: install
	mkdir -p $@ && PYTHONPATH=tests $(BIN)/python tests/platforms/snapshot.py $@

arm: build/snapshots
	aarch64-linux-gnu-gcc -o build/replay-arm $(REPLAY)
	qemu-aarch64 build/replay-arm build/snapshots/*

windows: build/snapshots
	x86_64-w64-mingw32-gcc -o build/replay.exe $(REPLAY)
	WINEPREFIX=$(CURDIR)/build/wine WINEDEBUG=-all wine build/replay.exe build/snapshots/*

# Random damage to each kind of input, for SECONDS each.
SECONDS ?= 600
KINDS ?= gcn mod macros matlab tables workbooks settings
fuzz: install
	for kind in $(KINDS); do $(BIN)/python tests/fuzz.py $$kind $(SECONDS) || exit 1; done

clean:
	rm -rf build dist out src/*.egg-info src/dsge/_core/*.so $(VENV)/installed $(VENV)/runnable
