# The checks of .ci/run that need no recordings. This has not yet run on GitHub.
name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    container:
      image: debian:bookworm
      # The tests mount stick images, and make network namespaces.
      options: --privileged --init --volume /dev:/dev
    steps:
      - run: apt-get update && apt-get install -y ca-certificates git make python3-venv
      - uses: actions/checkout@v4
      # Without MURMURSCOPE_DATA, the tests that need recordings are skipped.
      - run: make test

  laptop:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - shell: bash
        run: |
          pip install .
          murmurscope demo
          murmurscope replay --jobs 2 tests/released/0.2.0/export
          murmurscope stick new new-stick --from 41
          murmurscope stick refresh tests/released/0.2.0/stick --language fr
