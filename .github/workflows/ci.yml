name: CI

on:
  push: { branches: [main] }
  pull_request: {}

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix: { node: [20, 26] }
    steps:
      - uses: actions/checkout@v4
        # The compatibility tests build the last release from the history.
        with: { fetch-depth: 0 }
      - uses: actions/setup-node@v4
        with: { node-version: "${{ matrix.node }}", cache: npm }
      # As root, because the fault tests make network namespaces and Ubuntu restricts the unprivileged way to them.
      - run: sudo env "PATH=$PATH" CI=true .ci/run
