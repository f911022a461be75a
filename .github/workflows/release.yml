# Builds and tests the ZIP and the wheels with the project's own commands, and then tries them on real Windows and macOS.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

jobs:
  build:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - name: Make room for the test systems
        run: sudo rm -rf /usr/share/dotnet /usr/local/lib/android
      - run: make plugin-all
      - name: Write plugins.xml
        if: github.ref_type == 'tag'
        run: >
          python3 -m tools.repository dist/scanscape-all.zip
          "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases/download/$GITHUB_REF_NAME/scanscape-all.zip"
          "$GITHUB_REF_NAME"
      - uses: conda-incubator/setup-miniconda@v4
        with:
          miniforge-version: latest
      - run: make test-platforms
        shell: bash -el {0}
      - uses: actions/upload-artifact@v6
        with:
          name: release
          path: dist/

  smoke:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        os: [windows-2025, macos-15, macos-15-intel]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v7
        with:
          name: release
      - uses: conda-incubator/setup-miniconda@v4
        with:
          miniforge-version: latest
          activate-environment: qgis
      - run: conda install --yes qgis
      - run: python tools/smoke.py scanscape-all.zip
        env:
          QGIS_CUSTOM_CONFIG_PATH: ${{ runner.temp }}/profile

  wheels:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        os: [windows-2025, macos-15, macos-15-intel, ubuntu-24.04-arm]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v7
        with:
          name: release
          path: dist
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: pip install --no-index --no-deps --only-binary scanscape --find-links dist scanscape
      - run: pip install rasterio --requirement tests/outside/requirements.txt
      - run: python -m pytest -c tests/outside/alone.ini tests/outside

  publish:
    needs: [smoke, wheels]
    if: github.ref_type == 'tag'
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          name: release
      - run: gh release create "$GITHUB_REF_NAME" ./* --draft --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
