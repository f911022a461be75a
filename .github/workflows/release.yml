# Builds and tests the ZIP with the project's own commands, and then tries it on real Windows and macOS.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - name: Make room for the test systems
        run: sudo rm -rf /usr/share/dotnet /usr/local/lib/android
      - run: make plugin-all
      - run: make test-platforms
      - uses: actions/upload-artifact@v4
        with:
          name: scanscape-all
          path: dist/scanscape-all.zip

  smoke:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: scanscape-all
      - uses: conda-incubator/setup-miniconda@v3
        with:
          miniforge-version: latest
          activate-environment: qgis
      - run: conda install --yes qgis
      - run: python tools/smoke.py scanscape-all.zip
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
          name: scanscape-all
      - run: gh release create "$GITHUB_REF_NAME" scanscape-all.zip --draft --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
