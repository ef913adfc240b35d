PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
# Libraries are compiled as they are first imported, which is much quicker than all at once.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint docs benchmark lock

run: .venv/installed  ## plan the example city
	"$(BIN)/turnback" run

test: .venv/installed
	"$(BIN)/pytest" --numprocesses 2 --dist loadfile --no-loadscope-reorder

# mypy and import-linter read the package as it is installed, with stages/ and flows/ inside it.
lint: .venv/installed
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	mkdir -p build/lint && rm -rf build/lint/turnback
	cp -RLp turnback build/lint/ && cp -RLp stages flows build/lint/turnback/
	cd build/lint && "$(BIN)/mypy" --config-file ../../pyproject.toml -p turnback
	cd build/lint && "$(BIN)/lint-imports" --config ../../pyproject.toml --no-cache

docs: .venv/installed  ## write the pages that come from the code
	"$(BIN)/python" docs/reference.py

benchmark: .venv/installed
	"$(BIN)/python" benchmarks/day.py

lock: .venv/installed  ## pin every dependency again
	"$(BIN)/uv" pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate -q -o requirements.txt

.venv/installed: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet --disable-pip-version-check --constraint requirements.txt uv
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" --no-deps --requirement requirements.txt
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" --no-deps --no-build-isolation --editable .
	touch $@
