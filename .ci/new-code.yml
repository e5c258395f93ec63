# The linters that hold only for lines that have changed since the release. .ci/lint runs them.
version: "2"

run:
  build-tags: [faults]
  relative-path-mode: wd

linters:
  default: none
  enable: [exhaustive, lll]
  settings:
    exhaustive:
      default-signifies-exhaustive: true
    lll:
      line-length: 120

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
