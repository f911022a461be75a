# PyQGIS lives in the system's Python, which may not be the first on the path.
SYSTEM_PYTHON ?= /usr/bin/python3
PYTHON := .venv/bin/python
# What is shipped and measured is the release build. The tests of shipping choose dev, which they have already.
SCANSCAPE_PROFILE ?= release
RELEASE := SCANSCAPE_LIBRARY=$(CURDIR)/target/$(subst dev,debug,$(SCANSCAPE_PROFILE))/libscanscape.so
EXTRAS := qgis_plugin/scanscape/manual/README.html
export PATH := $(HOME)/.cargo/bin:$(PATH)
export PYTHONPATH := $(CURDIR)/qgis_plugin

.PHONY: demo test lint plugin plugin-all test-platforms wheel bench generated system debug release

demo: release
	$(RELEASE) $(SYSTEM_PYTHON) -m tools.demo

# ONLY=turnover runs one group: its method's tests, and its folder in tests/.
test: debug .venv/installed $(EXTRAS)
	@tools/install.sh xvfb xauth
	cargo test --locked $(if $(ONLY),--lib $(ONLY)::)
	$(PYTHON) -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadgroup $(addprefix tests/,$(ONLY))

lint: system .venv/installed
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy

plugin: system
	$(SYSTEM_PYTHON) -m tools.plugin

plugin-all: .venv/platforms
	@tools/install.sh gcc-mingw-w64-x86-64-win32
	$(PYTHON) -m tools.platforms.build

# Needs root or sudo, for the Debian systems in build/platforms. ONLY=windows runs the tests with that word.
test-platforms: plugin-all debug
	$(PYTHON) -m pytest tests/platforms $(if $(ONLY),-k '$(ONLY)')

wheel: system .venv/installed
	$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir dist .

# ONLY=turnover runs one group.
bench: release .venv/installed
	tools/install.sh r-cran-spatstat
	$(RELEASE) $(PYTHON) -m bench $(ONLY)

# The C header and the reference, which the tests compare with their sources.
generated: debug
	SCANSCAPE_REGENERATE=1 cargo test --locked --test header
	SCANSCAPE_LIBRARY=target/debug/libscanscape.so $(SYSTEM_PYTHON) -m tools.reference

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
