# Builds a wheel and a plain binary for each system. It publishes nothing: they are kept with the run.
name: Release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:
permissions:
  contents: read
jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, target: x86_64-unknown-linux-gnu }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { os: macos-latest, target: aarch64-apple-darwin }
          - { os: macos-15-intel, target: x86_64-apple-darwin }
          - { os: windows-latest, target: x86_64-pc-windows-msvc, suffix: .exe }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - run: git config --global core.longpaths true
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          rust-toolchain: "1.95"
          manylinux: "2_28"
          args: --release --out dist
      - name: Install the wheel, and validate with it
        run: |
          pip install --no-index dist/*.whl
          ocfl-ext -r conformance-fixtures/example-archive validate
      # An archive keeps the right to execute, which an artifact would lose.
      - name: Pack the binary
        run: |
          mkdir packed
          cp LICENSE-* target/${{ matrix.target }}/release/ocfl-ext${{ matrix.suffix }} packed
          tar -czf ocfl-ext-${{ matrix.target }}.tar.gz -C packed .
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: |
            dist/*.whl
            ocfl-ext-*.tar.gz
          if-no-files-found: error
