PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test test-checked test-oldest coverage lint bench reproduce quality clean

run: $(VENV)/.core
	$(BIN)/idea-fast run dtlz2 --n-obj 5 --seed 1

test: $(VENV)/.test
	$(BIN)/pytest -q -n auto --dist loadgroup

# The twins and the property tests again, with every index checked and no SIMD beyond the baseline.
test-checked: $(VENV)/.test
	NUMBA_BOUNDSCHECK=1 NUMBA_CPU_NAME=generic $(BIN)/pytest -q -n auto \
		tests/kernels tests/driver/_run/test_survival.py --ignore tests/kernels/_runtime

# The oldest Numba, NumPy and moocore that we allow, in an environment of their own.
test-oldest:
	$(MAKE) VENV=.venv-oldest .venv-oldest/.oldest
	.venv-oldest/bin/pytest -q -n auto --dist loadgroup

coverage: $(VENV)/.test
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -q -n auto --dist loadgroup --cov --cov-report term-missing

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	$(BIN)/python -m bench

reproduce: $(VENV)/.reproduce
	$(BIN)/idea-fast reproduce --variant paper plus

quality: $(VENV)/.bench
	$(BIN)/python -m bench.robustness
	$(BIN)/python -m bench.ablation

clean:
	rm -rf $(VENV) .venv-oldest build dist .*_cache .coverage
	find idea_fast kernels tests bench -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A stamp for each extra that has been installed.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	touch $@
