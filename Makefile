PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
FOLDERS = data models flowsheets scripts

.PHONY: demo test lint bench clean

demo: $(VENV)/product
	$(BIN)/porewise optimize fos

test: $(VENV)/tools
	$(BIN)/pytest -n 2 --dist loadfile

# mypy and import-linter need the four code folders inside one folder named after the package.
lint: $(VENV)/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check $(FOLDERS) tests
	mkdir -p build/typing/porewise
	for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/typing/porewise/$$folder; done
	cd build/typing && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml -p porewise
	cd build/typing && PYTHONPATH=. $(abspath $(BIN))/lint-imports --config ../../pyproject.toml --no-cache --no-logo

bench: $(VENV)/product
	$(BIN)/python -m porewise.scripts.benchmarks release
	$(BIN)/python -m porewise.scripts.benchmarks speed

clean:
	rm -rf $(VENV) build *.egg-info

$(VENV)/product: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/tools: $(VENV)/product
	$(BIN)/pip install --quiet --editable ".[dev,cluster]"
	touch $@
