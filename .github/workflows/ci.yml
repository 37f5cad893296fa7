name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
  schedule:
    - cron: "0 3 * * 1"

permissions:
  contents: read

jobs:
  # Copy this job to test on runners that have no GPU, or whose adapter is a slow software one.
  cpu-fallback:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    env:
      WGPU_BACKEND: none
    steps:
      - uses: actions/checkout@v4
      - run: cargo test --locked

  before-release:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    # The scripts install Debian's packages.
    container: rust:bookworm
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v2
      - run: scripts/before-release

  systems:
    name: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    env:
      # Each runner has an adapter: lavapipe, a virtual Metal device, or WARP.
      POLYMUL_REQUIRE_GPU: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install a software adapter
        if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install --yes mesa-vulkan-drivers
      - run: cargo test --locked
      - run: cargo build --locked --release
      - run: target/release/polymul self-test --max-len 2^20
      - name: Build the wheel, and try it
        run: |
          python -m pip wheel --no-deps --wheel-dir dist ./python
          python -m pip install dist/*.whl
          python -c "import polymul; assert polymul.multiply([1, 2], [3, 4]).tolist() == [3, 10, 8]"
      - uses: actions/upload-artifact@v4
        with:
          name: polymul-${{ runner.os }}-${{ runner.arch }}
          if-no-files-found: error
          path: |
            target/release/polymul
            target/release/polymul.exe
            dist/*.whl
