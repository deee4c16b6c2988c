PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
TWINS = tests/kernels tests/driver/search/test_survival.py --ignore tests/kernels/_runtime

.PHONY: run wheel test test-checked test-stock test-oldest test-newest test-arm coverage lint bench reproduce quality clean

run: $(VENV)/.core
	$(BIN)/idea-fast run dtlz2 --n-obj 5 --seed 1

# One wheel for this platform, which carries its compiled kernels.
wheel: | $(BIN)/python
	rm -f dist/*.whl
	HATCH_BUILD_HOOKS_ENABLE=1 $(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist .

test: $(VENV)/.test
	$(BIN)/pytest -q -n auto --dist loadgroup

# The twins and the property tests again, with every index checked and no SIMD beyond the baseline.
test-checked: $(VENV)/.test
	NUMBA_BOUNDSCHECK=1 NUMBA_CPU_NAME=generic $(BIN)/pytest -q -n auto $(TWINS)

# The same, without our changes to Numba's compiler.
test-stock: $(VENV)/.test
	IDEA_FAST_WITHOUT=all $(BIN)/pytest -q -n auto $(TWINS)

# The same and a run of each variant, on an emulated ARM processor. It needs Debian or Ubuntu.
test-arm:
	.ci/arm $(TWINS)

# The oldest Numba, NumPy and moocore that we allow, in an environment of their own.
test-oldest:
	$(MAKE) VENV=.venv-oldest .venv-oldest/.oldest
	.venv-oldest/bin/pytest -q -n auto --dist loadgroup

# The newest Python that Numba supports, likewise.
test-newest:
	$(MAKE) PYTHON=python3.14 VENV=.venv-newest test

coverage: $(VENV)/.test
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -q -n auto --dist loadgroup --cov --cov-report term-missing

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	$(BIN)/python -m bench $(OPTIONS)

reproduce: $(VENV)/.reproduce
	$(BIN)/idea-fast reproduce --variant paper plus

quality: $(VENV)/.bench
	$(BIN)/python -m bench.robustness
	$(BIN)/python -m bench.screening
	$(BIN)/python -m bench.ablation
	$(BIN)/python -m bench.settling

clean:
	rm -rf $(VENV) .venv-oldest .venv-newest .venv-arm build dist .*_cache .coverage
	find idea_fast kernels tests bench -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A stamp for each extra that has been installed.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	touch $@
