# Each target first brings .venv up to date, with the versions in constraints.txt.
PYTHON ?= python3
PREPARE = $(PYTHON) scripts/environment.py
BIN = .venv/bin
PYTEST = OMP_NUM_THREADS=1 $(BIN)/pytest -q -rfEs --numprocesses auto --maxprocesses 4

.PHONY: book test test-install lab bench notebooks

# The site, at _build/html/index.html. Options: make book ARGS="--quick"
book:
	@$(PREPARE)
	$(BIN)/ventcel book $(ARGS)

# Lint, types, layers, tests and stored outputs; then the quick book, and its pages in a browser.
test:
	@$(PREPARE) test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	rm -rf _build/quick/cache
	VENTCEL_TEST_CACHE="$(CURDIR)/_build/quick/cache" \
		$(PYTEST) --dist loadfile --no-loadscope-reorder --nbval notebooks tests \
		--ignore tests/book/test_pages.py
	VENTCEL_FIGURE_DPI=72 $(BIN)/ventcel book --quick --out _build/quick
	VENTCEL_SITE=_build/quick/html $(PYTEST) tests/book/test_pages.py

# The package from a wheel and from a git URL, each in a new environment. It tests the last commit.
test-install:
	@$(PREPARE) test
	$(BIN)/pytest -m install tests/test_install.py

# JupyterLab, open on the table of contents. Its settings are in binder/jupyter.
lab:
	@$(PREPARE) lab
	JUPYTER_PATH="$(CURDIR)/.venv/share/jupyter" PATH="$(CURDIR)/$(BIN):$$PATH" \
		JUPYTER_CONFIG_PATH="$(CURDIR)/binder/jupyter" $(BIN)/jupyter lab $(ARGS)

bench:
	@$(PREPARE) bench
	$(BIN)/python benchmarks/run.py $(ARGS)

# Renew the stored outputs. Some only: make notebooks ARGS="disk sphere"
notebooks:
	@$(PREPARE)
	$(BIN)/python scripts/notebooks.py $(ARGS)
