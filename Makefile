PYTHON ?= python3
VENV ?= .venv
JOBS ?= 3
WHICH ?= not long
PYTHON_CLIENT := clients/generated/python
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
# Where Python may not cache bytecode itself, every process would start several times slower without this.
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python $(if $(PYTHONDONTWRITEBYTECODE),--compile-bytecode)
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate

.PHONY: demo check test test-long test-lowest lint install install-dev lock openapi clients python-client typescript-client

demo: install
	$(BIN)/dlmp demo $(ARGS)

# The kernels are compiled first, or every process that the tests start would compile them too.
test: install-dev
	$(BIN)/python -c "from dlmp import clearing; clearing.compile_all()"
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses $(JOBS) --dist loadfile -m "$(WHICH)" $(ARGS)

test-long:
	$(MAKE) test WHICH=long

# A little of every part, with no database server and no reference data.
CHECKED := auditing/test_false_results.py auditing/test_wrong_engines.py bids/test_bids.py generation network \
	importers/items importers/prices importers/tables importers/profiles importers/feeders/test_gridlabd.py \
	importers/feeders/test_matpower.py importers/feeders/test_tables.py \
	importers/feeders/test_opendss.py::test_three_phase_buses_match_opendss \
	methods/test_own_cases.py methods/test_prices.py methods/test_fda.py::test_every_bid_type \
	participants regressions releases scarcity schema test_files.py \
	cli/test_commands.py::test_clear_writes_the_result_and_a_summary \
	service/test_access.py service/test_agent_conduct.py service/test_markets_and_bids.py service/test_openadr.py \
	service/test_openapi.py service/test_safe_money.py service/test_settlement.py \
	web/test_overview.py web/test_report.py::test_one_bus_for_one_period_is_drawn
check: lint
	DLMP_TEST_SHARED=/nonexistent $(MAKE) test JOBS=2 ARGS="-q -rfE -k 'not production' $(addprefix tests/,$(CHECKED))"

# The oldest release of each dependency that pyproject.toml allows, in an environment of its own.
test-lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --all-extras pyproject.toml \
		-o $(LOWEST)/versions.txt >/dev/null
	$(BIN)/uv pip install --quiet --python $(LOWEST) --requirement $(LOWEST)/versions.txt --editable . --group dev
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
		$(LOWEST)/bin/pytest $(or $(ARGS),tests)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

openapi: install-dev
	$(BIN)/python openapi/generate.py

clients: python-client typescript-client

python-client: install-dev
	mkdir -p $(PYTHON_CLIENT)
	PATH="$(abspath $(BIN)):$$PATH" openapi-python-client generate --path openapi/openapi.json \
		--config clients/python.yaml --output-path $(PYTHON_CLIENT) --overwrite --fail-on-warning

# Without the flag, a field that has a default would be required in a request.
typescript-client: clients/node_modules/.package-lock.json
	cd clients && npx openapi-typescript ../openapi/openapi.json --default-non-nullable=false -o generated/dlmp.d.ts
	cd clients && npx tsc

clients/node_modules/.package-lock.json: clients/package-lock.json
	cd clients && npm ci --ignore-scripts --no-audit --no-fund

install: $(VENV)/base.installed
install-dev: $(VENV)/dev.installed

lock: $(BIN)/uv
	$(LOCK) pyproject.toml --all-extras --group dev -o requirements/dev.txt
	$(LOCK) pyproject.toml --extra importers --constraint requirements/dev.txt -o requirements/base.txt

$(BIN)/uv:
	$(PYTHON) -c 'import sys; sys.exit("dlmp needs Python 3.11 or later: set PYTHON=" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet $(shell grep -o '^uv==[^ ]*' requirements/dev.txt)

$(VENV)/%.installed: requirements/%.txt pyproject.toml | $(BIN)/uv
	$(INSTALL) --requirement $<
	$(INSTALL) --no-deps --editable .
	touch $@
