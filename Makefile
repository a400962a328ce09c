PYTHON ?= python3
VENV ?= .venv
OUT ?= out
BENCH ?= fits switching extensions regressors kernels posteriors first_run commands growth scaling reading \
	pricing curves default_risk
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

# The matrices are tiny, so further BLAS threads would only compete with the test workers.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: report example test test-slow test-libraries test-lowest lint links bench clean

report: $(VENV)/.installed
	$(BIN)/ratefit report us-tbill --out "$(OUT)"

example: $(VENV)/.installed
	$(BIN)/ratefit report --config docs/example/report.toml --out build/example
	rm -rf docs/example/figures && mkdir docs/example/figures
	cp build/example/figures/*.png docs/example/figures
	cp build/example/index.md docs/example/README.md

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m slow

# Older Pythons get other major releases of PyMC and ArviZ, so CI runs these quick tests a second time.
test-libraries: $(VENV)/.installed-dev
	$(BIN)/pytest -m "libraries and not slow"

# Each dependency at its lower bound, in an environment of its own. TESTS picks the tests.
test-lowest:
	$(MAKE) VENV=build/lowest build/lowest/pyvenv.cfg
	sed -nE 's/^    "([^">]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml > build/lowest/versions.txt
	build/lowest/$(notdir $(BIN))/python -m pip install --quiet --editable ".[dev]" -r build/lowest/versions.txt
	build/lowest/$(notdir $(BIN))/pytest -m "not slow" $(TESTS)

# Editors and mypy cannot follow the folder mapping, so they read links laid out as the package installs.
links:
	rm -rf build/links && mkdir -p build/links/ratefit
	cd build/links/ratefit && ln -s ../../../api/*.py ../../../api/py.typed ../../../api/cli .
	cd build/links/ratefit && ln -s ../../../data ../../../models ../../../estimation ../../../reports .

lint: $(VENV)/.installed-dev links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy build/links/ratefit

bench: $(VENV)/.installed-bench
	for name in $(BENCH); do $(BIN)/python benchmarks/$$name.py || exit; done

clean:
	rm -rf build dist *.egg-info

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ratefit needs Python 3.11 or later: run make with PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed

$(VENV)/.installed-bench: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	touch $@ $(VENV)/.installed
