version: "2"
linters:
  default: standard
  enable: [bodyclose, errorlint, gocyclo, misspell, unconvert, unparam]
  settings:
    gocyclo:
      min-complexity: 30
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
