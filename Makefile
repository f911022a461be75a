# PyQGIS lives in the system's Python, which may not be the first on the path.
SYSTEM_PYTHON ?= /usr/bin/python3
PYTHON := .venv/bin/python
# What is shipped and measured is the release build. The tests of shipping choose dev, which they have already.
SCANSCAPE_PROFILE ?= release
RELEASE := SCANSCAPE_LIBRARY=$(CURDIR)/target/$(subst dev,debug,$(SCANSCAPE_PROFILE))/libscanscape.so
PYTEST := $(PYTHON) -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadgroup
# glibc then overwrites freed memory at once, so a use of it crashes every time and not now and then.
PERTURB := GLIBC_TUNABLES=glibc.malloc.tcache_count=0:glibc.malloc.perturb=165
# The oldest that the tests try. Those of the wheel take the newest from PyPI.
FRAMES := python3-geopandas python3-xarray
EXTRAS := qgis_plugin/scanscape/manual/README.html
export PATH := $(HOME)/.cargo/bin:$(PATH)
export PYTHONPATH := $(CURDIR)/qgis_plugin

.PHONY: demo test test-release calibrate challenges alarms docs fuzz-build lint plugin plugin-all test-platforms wheel bench generated system debug release

demo: release
	$(RELEASE) $(SYSTEM_PYTHON) -m tools.demo

# The folders of tests/ that have methods. Their Rust modules have the same names, unless they are listed here.
modules.hotspots := hotspots:: neighbours::
modules.spacetime := scan::models::
modules.surfaces := surfaces:: people::
modules.health := rates::
METHODS := health incidents turnover hotspots spacetime scan patterns multitype surfaces streets
METHODS_SOURCE := Cargo.lock $(shell find $(addprefix engine/,base network points scans) -type f)

# ONLY=turnover runs one folder of tests/, and the Rust tests of its methods if those have changed since they passed.
test: debug .venv/installed $(EXTRAS) $(addprefix target/passed/,$(filter $(METHODS),$(ONLY)))
	@tools/install.sh xvfb xauth postgresql postgresql-postgis postgresql-postgis-scripts valgrind $(FRAMES)
ifndef ONLY
	cargo test --locked
	@mkdir -p target/passed && touch $(addprefix target/passed/,$(METHODS))
endif
	$(PYTEST) $(addprefix tests/,$(ONLY))
ifneq ($(filter plugin,$(or $(ONLY),plugin)),)
	$(PERTURB) $(PYTEST) tests/plugin
endif

target/passed/%: $(METHODS_SOURCE) | system
	cargo test --locked --lib -- $(or $(modules.$*),$*::)
	@mkdir -p $(@D) && touch $@

# The promises to users, on the engine that users get.
test-release: release .venv/installed $(EXTRAS)
	$(RELEASE) $(PYTEST) tests/released

# The Rust tests, with 5,000 trials in each calibration of a p.
calibrate: system
	SCANSCAPE_TRIALS=5000 cargo test --locked --lib

# How often clusters stand in the worlds of ../shared/oracle. ONLY=noisy runs those with that word.
challenges: release .venv/installed
	$(RELEASE) $(PYTHON) -m tools.challenges $(ONLY)

# False alarms and power of the other tests, in the same folder's worlds. ONLY=baseline prints one table.
alarms: release .venv/installed
	$(RELEASE) $(PYTHON) -m tools.alarms $(ONLY)

docs: system
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps

fuzz-build: system
	cargo check --manifest-path fuzz/Cargo.toml --target-dir target

lint: system .venv/installed
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy

plugin: system
	$(SYSTEM_PYTHON) -m tools.plugin

# The ZIP, the wheels and the source distribution, in dist/.
plugin-all: .venv/platforms
	@tools/install.sh gcc-mingw-w64-x86-64-win32
	$(PYTHON) -m tools.platforms.build

# Needs root or sudo, for the Debian systems in build/platforms. ONLY=windows runs the tests with that word.
test-platforms: plugin-all debug
	$(PYTHON) -m pytest tests/platforms $(if $(ONLY),-k '$(ONLY)')

# A wheel for this computer alone, on its own GDAL.
wheel: system .venv/installed
	$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir dist .

# ONLY=turnover runs one group.
bench: release .venv/installed
	tools/install.sh r-cran-spatstat $(FRAMES)
	$(RELEASE) $(PYTHON) -m bench $(ONLY)

# The C header, the reference, the type stubs and the wording, which the tests compare with their sources.
generated: debug
	SCANSCAPE_REGENERATE=1 cargo test --locked --test header
	SCANSCAPE_LIBRARY=target/debug/libscanscape.so $(SYSTEM_PYTHON) -m tools.reference
	SCANSCAPE_LIBRARY=target/debug/libscanscape.so $(SYSTEM_PYTHON) -m tools.stubs
	$(SYSTEM_PYTHON) -m tools.messages

system:
	@tools/install.sh

debug: system
	cargo build --locked

release: system
	cargo build --locked --profile $(SCANSCAPE_PROFILE)

$(EXTRAS): README.md $(wildcard docs/*.md docs/*/* tools/samples/*.py) tools/manual.py | system
	$(SYSTEM_PYTHON) -m tools.extras

.venv/installed: tools/requirements.txt | system
	$(SYSTEM_PYTHON) -m venv --system-site-packages .venv
	$(PYTHON) -m pip install --quiet -r $<
	touch $@

.venv/platforms: tools/platforms/requirements.txt .venv/installed
	$(PYTHON) -m pip install --quiet -r $<
	touch $@
