//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

func TestAShardThatChangesUnderAWorkerNeverReachesASum(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(path, other string) error{
		"overwritten": func(path, other string) error { return os.WriteFile(path, must(os.ReadFile(other)), 0o644) },
		"truncated":   func(path, _ string) error { return os.Truncate(path, 100) },
		"one byte, with its old time": func(path, _ string) error {
			file, before := must(os.OpenFile(path, os.O_WRONLY, 0)), must(os.Stat(path))
			defer file.Close()
			must(file.WriteAt([]byte{0x55}, 70))
			return os.Chtimes(path, before.ModTime(), before.ModTime())
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			j, own := newJob(t, "logistic", sparseData(t, 3000, narrow), "--max-iter", "7"), t.TempDir()
			check(t, os.CopyFS(own, os.DirFS(j.shards)))
			_, address := startBroker(t, "127.0.0.1:0")
			start(t, "worker", own, "--nats", address, "--name", "spoilt")
			p := startProxy(t, address, 20)
			coordinator := j.solve("--nats", p.address)
			p.awaitHold(t)
			j.workers(address, "good")
			coordinator.await("worker joined")
			for i := range 8 {
				check(t, spoil(filepath.Join(own, fmt.Sprintf("shard-%05d.bin", i)), filepath.Join(j.shards, fmt.Sprintf("shard-%05d.bin", (i+1)%8))))
			}
			p.release()
			j.verify(coordinator, "shard moved: spoilt")
			coordinator.await("it was changed while in use")
		})
	}
}

func TestAWorkerThatWasSetAsideGetsWorkAgain(t *testing.T) {
	t.Parallel()
	j := newJob(t, "logistic", sparseData(t, 300, narrow), "--method", "eg", "--gamma", "1e-3", "--max-iter", "1")
	j.flags = j.flags[:len(j.flags)-2]
	h := j.hold("--max-time", "10m")
	h.workers[0].signal(syscall.SIGSTOP)
	h.release()
	h.coordinator.await(`worker (lost|set aside) \{"worker": "a"`)
	h.workers[0].signal(syscall.SIGCONT)
	h.coordinator.await(`worker taken back \{"worker": "a"`)
	h.coordinator.signal(syscall.SIGINT)
	h.coordinator.finish(128 + int(syscall.SIGINT))
	page := string(must(os.ReadFile(filepath.Join(j.out, "report.html"))))
	if a := record(t, j.out).Activity.Workers[0]; a.Awaited == 0 || !strings.Contains(page, "Who was waited for") || strings.Contains(page, "not finite") {
		t.Errorf("the report does not tell it: %+v", a)
	}
}

func TestARestartedWorkerIsCountedOnce(t *testing.T) {
	t.Parallel()
	j := newJob(t, "logistic", sparseData(t, 3000, narrow), "--max-iter", "7")
	h := j.hold()
	h.workers[0].signal(syscall.SIGTERM)
	h.coordinator.await("worker lost")
	j.workers(h.address, "a")
	h.coordinator.await("worker joined")
	h.release()
	j.verify(h.coordinator)
	if workers := record(t, j.out).Activity.Workers; len(workers) != 2 || workers[0].Restarts != 1 {
		t.Errorf("%+v", workers)
	}
}

func TestAFrozenCoordinatorYieldsToItsReplacement(t *testing.T) {
	t.Parallel()
	j := newJob(t, "logistic", sparseData(t, 3000, narrow), "--max-iter", "7")
	h := j.hold()
	h.coordinator.signal(syscall.SIGSTOP)
	j.out = t.TempDir()
	p := startProxy(t, h.address, 20)
	successor := j.solve("--nats", p.address, "--workers", "2")
	p.awaitHold(t)
	h.release()
	h.coordinator.signal(syscall.SIGCONT)
	if !strings.Contains(h.coordinator.finish(1), "has passed to another live coordinator") {
		t.Error("it does not say why")
	}
	p.release()
	j.verify(successor)
}

func TestAFrozenCoordinatorLosesItsFolderAndLeavesItAlone(t *testing.T) {
	t.Parallel()
	j := newJob(t, "logistic", sparseData(t, 3000, narrow), "--max-iter", "7")
	h := j.hold("--checkpoint-every", "1ms")
	h.coordinator.signal(syscall.SIGSTOP)
	j.verify(j.solve("--resume", "--workers", "0"))
	stored := func() string {
		return string(must(os.ReadFile(filepath.Join(j.out, "checkpoint.bin")))) + string(must(os.ReadFile(filepath.Join(j.out, "result.json"))))
	}
	before := stored()
	h.release()
	h.coordinator.signal(syscall.SIGCONT)
	if log := h.coordinator.finish(1); !strings.Contains(log, "another polyak took it over") || stored() != before {
		t.Error("it does not say why, or it changed its successor's files")
	}
}

// startServer runs a broker in this process.
func startServer(t *testing.T, options *server.Options) *server.Server {
	options.Host, options.NoSigs = "127.0.0.1", true
	s := must(server.NewServer(options))
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(patience) {
		t.Fatal("the broker did not start")
	}
	return s
}

func TestTheBrokerComesBackWithASmallerPayload(t *testing.T) {
	t.Parallel()
	for _, limit := range []int32{8192, 128} {
		j := newJob(t, "logistic", sparseData(t, 3000, narrow), "--max-iter", "7")
		h := j.hold()
		h.broker.kill()
		h.release()
		options := &server.Options{MaxPayload: limit}
		must(fmt.Sscanf(h.address, "127.0.0.1:%d", &options.Port))
		if startServer(t, options); limit > 128 {
			j.verify(h.coordinator)
		} else if !strings.Contains(h.coordinator.finish(1), "max_payload is 128 bytes") {
			t.Error("the limit is not named")
		}
	}
}

func TestTheResidualGaugeIsAbsentUntilItIsMeasured(t *testing.T) {
	t.Parallel()
	_, address := startBroker(t, "127.0.0.1:0")
	coordinator := start(t, "solve", "auc", example("wdbc.csv"), "--nats", address, "--metrics", "127.0.0.1:0", "--out", t.TempDir())
	url := coordinator.await(`http://\S+/metrics`)[0]
	coordinator.await("waiting for workers")
	if _, text := get(t, url); !strings.Contains(text, "polyak_workers 0") || strings.Contains(text, "polyak_relative_residual") {
		t.Error(text)
	}
}
