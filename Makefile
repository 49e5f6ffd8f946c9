# Every target sets up what it needs in .venv. Pass flags with ARGS: make sim ARGS="--block-size 5"
VERSION := $(shell cat .python-version)
PYTHON ?= $(shell command -v python$(VERSION) || echo python3)
BIN := .venv/bin
INSTALLED := .venv/installed
COMMANDS := sim golden export ber sweep paper synth detect transmit receive board

.PHONY: help venv test lint signoff bench presets choosing survival contention clean $(COMMANDS)

help:
	@echo "make sim       run the RTL against the model"
	@echo "make test      run the test suite (ARGS='-m slow' for its slowest few)"
	@echo "make lint      run ruff and mypy"
	@echo "make signoff   lint, prove, mutate and soak the RTL (ARGS=--quick for a part)"
	@echo "make bench     time the link simulator against its peers"
	@echo "make presets   place and route every preset, and plot them"
	@echo "make choosing  measure the detectors against each other, and plot them"
	@echo "make survival  count the packets that the whole receivers lose in hard cases"
	@echo "make contention  count those lost to overlapping packets and crafted payloads"
	@echo "make COMMAND   run 'sosd COMMAND \$$ARGS': $(COMMANDS)"

venv: $(INSTALLED)

# Set-up talks on standard error, so that ARGS=--json leaves standard output clean.
$(INSTALLED): pyproject.toml .python-version
	@$(PYTHON) -c 'import sys; sys.exit(not sys.version.startswith("$(VERSION).") and "error: Python $(VERSION) is needed, the newest that cocotb supports; install it, or name it with make PYTHON=...")'
	@[ ! -d .venv ] || [ -d .venv/lib/python$(VERSION) ] || { echo "error: .venv is of another Python; delete it" >&2; exit 1; }
	@echo "Installing into .venv (once, a minute or two)" >&2
	@$(PYTHON) -m venv .venv >&2
	@$(BIN)/pip install --quiet --editable ".[dev]" >&2
	@touch $@

$(COMMANDS): $(INSTALLED)
	@$(BIN)/sosd $@ $(ARGS)

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses auto --dist worksteal -m "not slow" $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

signoff: $(INSTALLED)
	@$(BIN)/python -m signoff $(ARGS)

bench: $(INSTALLED)
	@$(BIN)/python benchmarks/run.py $(ARGS)

presets choosing survival contention: $(INSTALLED)
	@$(BIN)/python benchmarks/$@.py $(ARGS)

clean:
	rm -rf build .mypy_cache .pytest_cache .ruff_cache .hypothesis
