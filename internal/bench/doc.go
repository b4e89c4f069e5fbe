// Package bench holds the Go benchmarks that scripts/benchmark.py runs.
package bench
