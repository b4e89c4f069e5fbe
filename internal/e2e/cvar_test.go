//go:build unix

package e2e

import "testing"

func TestTheExactCVaRKeepsItsBitsOnWorkers(t *testing.T) {
	t.Parallel()
	want, got, data := t.TempDir(), t.TempDir(), example("wdbc.csv")
	solve := []string{"solve", "cvar-dro", data, "--nu", "0"}
	start(t, append(solve, "--out", want)...).finish(0)

	_, address := startBroker(t, "127.0.0.1:0")
	start(t, "worker", data, "--nats", address)
	start(t, append(solve, "--out", got, "--nats", address)...).finish(0)
	sameSolution(t, got, want)
}
