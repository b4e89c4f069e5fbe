// Package e2e tests the built binary, with real processes.
//
// Tests that need more than Go are skipped unless POLYAK_TEST_FULL is set, as .ci/run does.
package e2e
