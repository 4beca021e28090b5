PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
EXAMPLES := $(wildcard configs/*.yaml configs/*/*.yaml)

.PHONY: demo test population lint bench data figures stored clean

demo: .venv/.installed
	$(BIN)/calul upper-limit configs/o3.yaml

test: .venv/.dev-installed
	$(BIN)/python -m pytest -n auto

# Random injections against brute force. SEEDS is their number, or the first seed and the one after the last.
SEEDS ?= 200
population: .venv/.dev-installed
	$(BIN)/python tests/population.py $(SEEDS)

lint: .venv/.dev-installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# SUITES picks among: single networks batch spectra tables models draws forecasts maps sky.
# O3_SPECTRA is the directory of the C_O3_*.dat files.
bench: .venv/.installed
	$(BIN)/python -m compileall -q calul
	$(BIN)/python -m benchmarks $(SUITES)

# The environment in which `make bench` runs pygwb, which fails to import with newer versions of these.
.venv-pygwb:
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet pygwb==1.5.1 'gwpy<4' 'astropy<7' bilby==2.3.0 dynesty==2.1.4

data: .venv/.installed
	$(BIN)/python example_data/build.py

figures: .venv/.dev-installed
	$(BIN)/calul upper-limit configs/o3.yaml --quiet --plot docs/o3.png
	$(BIN)/calul upper-limit configs/scan.yaml --quiet --plot docs/exclusion.png
	$(BIN)/calul upper-limit configs/paper/x0_*.yaml --quiet --plot docs/paper_x0.png
	$(BIN)/calul upper-limit configs/paper/x3_*.yaml --quiet --plot docs/paper_x3.png
	$(BIN)/calul upper-limit configs/detection.yaml --quiet
	$(BIN)/calul upper-limit configs/detection.yaml --quiet --set calibration.method=none -o configs/exact.result.h5
	$(BIN)/calul plot configs/detection.result.h5 configs/exact.result.h5 --view corner -o docs/corner.png \
	  --label "with calibration" --label without

# After a deliberate change to a result: renew what the regression test expects of configs/.
stored: .venv/.installed
	for config in $(EXAMPLES); do \
	  $(BIN)/calul upper-limit $$config --quiet -o tests/stored/configs/$$(basename $$config .yaml).result.h5 || exit; \
	done

clean:
	rm -rf .venv .venv-pygwb $(EXAMPLES:.yaml=.result.h5)

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) --editable '.[plot]'
	touch $@

.venv/.dev-installed: .venv/.installed
	$(PIP) --editable '.[dev]'
	touch $@
