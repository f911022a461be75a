# Checks each push and pull request. The commands install what they need.
name: ci

on:
  push:
    branches: ["**"]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - name: Make room for the builds
        run: sudo rm -rf /usr/share/dotnet /usr/local/lib/android
      - run: .ci/run

  docs-and-fuzz:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: make docs fuzz-build
