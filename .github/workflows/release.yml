# Builds the engine for each platform, joins them in one ZIP, and tries that ZIP in QGIS on each.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

defaults:
  run:
    shell: bash -el {0}

jobs:
  build:
    strategy:
      matrix:
        # An older Linux, since a library needs at least the C library that it was built with.
        os: [ubuntu-22.04, windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - name: Get GDAL's import library
        if: runner.os == 'Windows'
        uses: conda-incubator/setup-miniconda@v3
        with:
          miniforge-version: latest
      - if: runner.os == 'Windows'
        shell: pwsh
        run: |
          conda create --yes --prefix "$env:RUNNER_TEMP\gdal" libgdal-core
          New-Item -ItemType Directory "$env:RUNNER_TEMP\import"
          Copy-Item "$env:RUNNER_TEMP\gdal\Library\lib\gdal.lib" "$env:RUNNER_TEMP\import\gdal_i.lib"
          "GDAL_LIB_DIR=$env:RUNNER_TEMP\import" >> $env:GITHUB_ENV
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - shell: pwsh
        run: |
          rustup default stable
          python -m tools.plugin
      - uses: actions/upload-artifact@v4
        with:
          name: library-${{ matrix.os }}
          path: build/libraries

  zip:
    needs: build
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          pattern: library-*
          merge-multiple: true
          path: build/libraries
      - run: python3 -m tools.plugin --zip
      - uses: actions/upload-artifact@v4
        with:
          name: scanscape-zip
          path: dist/scanscape.zip

  smoke:
    needs: zip
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: scanscape-zip
      - uses: conda-incubator/setup-miniconda@v3
        with:
          miniforge-version: latest
          activate-environment: qgis
      - run: conda install --yes qgis
      - run: python tools/smoke.py scanscape.zip
        env:
          QGIS_CUSTOM_CONFIG_PATH: ${{ runner.temp }}/profile

  publish:
    needs: smoke
    if: github.ref_type == 'tag'
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: scanscape-zip
      - run: gh release create "$GITHUB_REF_NAME" scanscape.zip --draft --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
