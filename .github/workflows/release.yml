# Builds and publishes a release when a version is tagged. This has not yet run on GitHub.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: write

jobs:
  release:
    # On arm64, the image's own programs run without emulation.
    runs-on: ubuntu-24.04-arm
    timeout-minutes: 90
    container:
      image: debian:bookworm
      # The image's partitions are mounted on loop devices.
      options: --privileged --volume /dev:/dev
    steps:
      - run: apt-get update && apt-get install -y ca-certificates gh git make python3-venv
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: make base package
      - run: make image BASE=build/base.img.xz PACKAGE="$(ls dist/*_arm64.deb)"
      - run: >-
          make release TAG="$GITHUB_REF_NAME"
          URL="$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases/download/$GITHUB_REF_NAME"
      - run: >-
          gh release create "$GITHUB_REF_NAME" dist/release/* --repo "$GITHUB_REPOSITORY"
          --title "murmurscope $GITHUB_REF_NAME" --notes-file docs/upgrading.md
        env:
          GH_TOKEN: ${{ github.token }}
