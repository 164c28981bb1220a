PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
FOLDERS = data models flowsheets scripts

.PHONY: demo test check lint docs snippets figures notebooks bench clean

demo: $(VENV)/product
	$(BIN)/porewise optimize fos

test: $(VENV)/tools
	$(BIN)/pytest -n 2 --dist loadfile

check: $(VENV)/tools
	$(BIN)/pytest -n 2 -m long

lint: $(VENV)/tools build/packages
	$(BIN)/ruff check .
	$(BIN)/ruff format --check $(FOLDERS) tests
	cd build/packages && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml -p porewise
	cd build/packages && PYTHONPATH=. $(abspath $(BIN))/lint-imports --config ../../pyproject.toml --no-cache --no-logo

docs: $(VENV)/manual build/packages
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

snippets: $(VENV)/tools
	$(BIN)/pytest -n 2 -m snippets

figures: $(VENV)/product
	$(BIN)/python docs/site/figures.py

notebooks: $(VENV)/manual
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter-execute notebooks/*.ipynb

bench: $(VENV)/product
	$(BIN)/python -m porewise.scripts.benchmarks release
	$(BIN)/python -m porewise.scripts.benchmarks speed

clean:
	rm -rf $(VENV) build *.egg-info

# Tools that read the source need the four code folders inside one folder named after the package.
build/packages:
	mkdir -p $@/porewise
	for folder in $(FOLDERS); do ln -sfn ../../../$$folder $@/porewise/$$folder; done

$(VENV)/product: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/tools: $(VENV)/product
	$(BIN)/pip install --quiet --editable ".[dev,cluster]"
	touch $@

$(VENV)/manual: $(VENV)/product
	$(BIN)/pip install --quiet --editable ".[docs]"
	touch $@
