//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	narrow = 2500
	wide   = 80_000 // a vector is three chunks
)

func TestAWorkerIsKilled(t *testing.T) {
	forBothMethods(t, narrow, func(t *testing.T, j *job) {
		h := j.hold()
		h.workers[0].kill()
		h.held.Store(false)
		h.holdAt.Store(30)
		h.awaitHold(t)
		h.coordinator.await("worker lost")
		h.release()
		j.verify(h.coordinator, "worker lost: a")
	})
}

func TestAWorkerIsFrozenAndContinued(t *testing.T) {
	forBothMethods(t, wide, func(t *testing.T, j *job) {
		h := j.hold()
		h.workers[0].signal(syscall.SIGSTOP)
		h.held.Store(false)
		h.holdAt.Store(30)
		h.awaitHold(t)
		h.coordinator.await("worker lost")
		h.workers[0].signal(syscall.SIGCONT)
		h.coordinator.await("worker joined")
		h.release()
		j.verify(h.coordinator, "worker lost: a", "worker joined: a")
	})
}

func TestAWorkerJoins(t *testing.T) {
	forBothMethods(t, narrow, func(_ *testing.T, j *job) {
		h := j.hold()
		j.workers(h.address, "late")
		h.coordinator.await("worker joined")
		h.release()
		j.verify(h.coordinator, "worker joined: late")
		j.worked("a", "b", "late")
	})
}

func TestAllWorkersAreReplaced(t *testing.T) {
	forBothMethods(t, narrow, func(_ *testing.T, j *job) {
		h := j.hold()
		h.workers[0].kill()
		h.workers[1].kill()
		h.release()
		h.coordinator.await(`(?s)worker lost.*worker lost`)
		j.workers(h.address, "c")
		j.verify(h.coordinator, "worker lost: a", "worker lost: b", "worker joined: c")
	})
}

func TestTheBrokerIsRestarted(t *testing.T) {
	forBothMethods(t, narrow, func(t *testing.T, j *job) {
		h := j.hold()
		h.broker.kill()
		h.release()
		h.coordinator.await("lost the broker")
		startBroker(t, h.address)
		j.verify(h.coordinator)
		h.coordinator.await("reconnected")
	})
}

func TestOneNodeOfANATSClusterIsKilled(t *testing.T) {
	forBothMethods(t, narrow, func(t *testing.T, j *job) {
		var nodes []*process
		var addresses, routes []string
		for range 3 {
			node := startCommand(t, exec.Command(os.Args[0]), nodeVariable+"="+strings.Join(routes, ","))
			match := node.await(`clients (\S+) routes (\S+)\n`)
			nodes, addresses, routes = append(nodes, node), append(addresses, match[1]), append(routes, "nats://"+match[2])
		}
		for i, node := range nodes {
			node.await("meshed")
			j.workers(addresses[i], fmt.Sprint("on", i))
		}
		p := startProxy(t, addresses[0], 20)
		coordinator := j.solve("--nats", p.address, "--workers", "3")
		p.awaitHold(t)
		nodes[0].kill()
		p.release()
		j.verify(coordinator)
		j.worked("on0", "on1", "on2")
		coordinator.await("reconnected")
	})
}

func TestMessagesAreDroppedDuplicatedAndDelayed(t *testing.T) {
	forBothMethods(t, wide, func(t *testing.T, j *job) {
		h := j.hold()
		h.lossy.Store(true)
		h.release()
		j.verify(h.coordinator)
		if least := min(h.dropped.Load(), h.duplicated.Load(), h.delayed.Load()); least < 5 {
			t.Errorf("one kind of fault struck only %d times", least)
		}
	})
}

func TestTheCoordinatorIsKilledAgainAndAgain(t *testing.T) {
	forBothMethods(t, wide, func(t *testing.T, j *job) {
		h := j.hold("--checkpoint-every", "1ns")
		h.coordinator.kill()
		rng, partial := rand.New(rand.NewPCG(3, 4)), filepath.Join(j.out, ".checkpoint.bin.tmp")
		for midCheckpoint := 0; midCheckpoint < 2; {
			_ = os.Remove(partial)
			coordinator := j.solve("--resume", "--checkpoint-every", "1ns", "--workers", fmt.Sprint(rng.IntN(4)))
			for !exists(partial) && !coordinator.hasExited() {
				time.Sleep(50 * time.Microsecond)
			}
			time.Sleep(time.Duration(rng.IntN(1500)) * time.Microsecond)
			if coordinator.kill(); exists(j.out, "result.json") {
				t.Fatal("the run ended before it was killed in the middle of a checkpoint")
			} else if exists(partial) {
				midCheckpoint++
			}
		}
		j.workers(h.address, "c")
		j.verify(j.solve("--resume", "--nats", h.address, "--workers", "3"))
		if r := record(t, j.out); r.ResumedAt == nil || *r.ResumedAt < 1 || *r.ResumedAt >= r.Iterations {
			t.Errorf("it resumed at %v of %d", r.ResumedAt, r.Iterations)
		}
	})
}

func TestASignalLeavesACheckpoint(t *testing.T) {
	forBothMethods(t, narrow, func(t *testing.T, j *job) {
		h, signal := j.hold(), syscall.SIGTERM
		if slices.Contains(j.flags, "auto") {
			signal = syscall.SIGINT
		}
		h.coordinator.signal(signal)
		h.coordinator.finish(128 + int(signal))
		if r := record(t, j.out); r.Status != "interrupted" || r.Iterations == 0 {
			t.Errorf("%s after %d iterations", r.Status, r.Iterations)
		}
		j.verify(j.solve("--resume", "--nats", h.address, "--workers", "2")) // the workers outlived the first run
	})
}

func TestEachMachineHoldsOnlyItsOwnFiles(t *testing.T) {
	forBothMethods(t, narrow, func(t *testing.T, j *job) {
		all := j.shards
		subset := func(shards ...int) {
			j.shards = t.TempDir()
			names := []string{"manifest.json"}
			for _, i := range shards {
				names = append(names, fmt.Sprintf("shard-%05d.bin", i))
			}
			for _, name := range names {
				check(t, os.Link(filepath.Join(all, name), filepath.Join(j.shards, name)))
			}
		}
		_, address := startBroker(t, "127.0.0.1:0")
		subset(0, 2, 4, 6, 7)
		j.workers(address, "even")
		subset(1, 3, 5)
		odd := j.workers(address, "odd")[0]
		subset()
		p := startProxy(t, address, 20)
		coordinator := j.solve("--nats", p.address, "--workers", "2", "--worker-timeout", "3s")
		p.awaitHold(t)
		odd.kill()
		p.release()
		if log := coordinator.finish(1); !strings.Contains(log, "shards 1, 3, 5 (of 8)") || record(t, j.out).Status != "failed" {
			t.Error("the missing shards are not named")
		}
		subset(1, 3, 5)
		j.workers(address, "odd again")
		subset()
		j.verify(j.solve("--nats", address, "--resume"))
		if j.worked("even", "odd again"); *record(t, j.out).ResumedAt < 1 {
			t.Error("the failed run left no checkpoint")
		}
	})
}

func TestASecondCoordinatorIsRefused(t *testing.T) {
	t.Parallel()
	j := newJob(t, "logistic", sparseData(t, 3000, narrow), "--max-iter", "7")
	h := j.hold()
	if log := start(t, "solve", "auc", j.shards, "--nats", h.address, "--out", t.TempDir()).finish(1); !strings.Contains(log, "already has a live coordinator") {
		t.Error("it does not say why")
	}
	if log := j.solve("--force").finish(2); !strings.Contains(log, "another polyak is writing") {
		t.Error("it does not say why")
	}
	h.release()
	j.verify(h.coordinator)
}

func TestAFullDiskKeepsTheLastCheckpoint(t *testing.T) {
	t.Parallel()
	if !exists("/dev/full") {
		t.Skip("needs /dev/full")
	}
	j := newJob(t, "logistic", sparseData(t, 3000, narrow), "--max-iter", "7")
	h := j.hold("--checkpoint-every", "1ns")
	path := filepath.Join(j.out, "checkpoint.bin")
	good := must(os.ReadFile(path))
	check(t, os.Symlink("/dev/full", filepath.Join(j.out, ".checkpoint.bin.tmp")))
	h.release()
	if log := h.coordinator.finish(1); !strings.Contains(log, "no space left") || !bytes.Equal(must(os.ReadFile(path)), good) {
		t.Error("the cause is not given, or the checkpoint changed")
	}
	j.verify(j.solve("--resume"))
}

func TestDamagedFilesAreNamedAndRefused(t *testing.T) {
	t.Parallel()
	j := newJob(t, "logistic", sparseData(t, 300, narrow), "--max-iter", "2")
	j.solve().finish(stoppedShort)
	checkpoint, shard := filepath.Join(j.out, "checkpoint.bin"), filepath.Join(j.shards, "shard-00003.bin")
	check(t, os.Truncate(checkpoint, 1000))
	if !strings.Contains(j.solve("--resume").finish(2), checkpoint) {
		t.Error("the checkpoint is not named")
	}
	check(t, os.Truncate(shard, 1000))
	_, address := startBroker(t, "127.0.0.1:0")
	j.workers(address, "a")
	for _, log := range []string{j.solve("--force").finish(2), j.solve("--force", "--nats", address).finish(1)} {
		if !strings.Contains(log, shard+": it is truncated") {
			t.Error("the shard is not named")
		}
	}
}

func TestShardsLeaveAWorkerWithABadCopyOrAHungDisk(t *testing.T) {
	t.Parallel()
	for event, spoil := range map[string]func(path string) error{
		"shard moved: bad":      func(path string) error { return os.WriteFile(path, []byte("rot"), 0o644) },
		"worker set aside: bad": func(path string) error { return syscall.Mkfifo(path, 0o644) },
	} {
		t.Run(event, func(t *testing.T) {
			t.Parallel()
			j := newJob(t, "logistic", sparseData(t, 3000, narrow), "--max-iter", "7")
			h, copied := j.hold("--worker-timeout", "5s"), t.TempDir()
			check(t, os.Link(filepath.Join(j.shards, "manifest.json"), filepath.Join(copied, "manifest.json")))
			for i := range 8 {
				check(t, spoil(filepath.Join(copied, fmt.Sprintf("shard-%05d.bin", i))))
			}
			bad := start(t, "worker", copied, "--nats", h.address, "--name", "bad")
			h.coordinator.await("worker joined")
			h.release()
			j.verify(h.coordinator, event)
			bad.signal(syscall.SIGTERM)
			bad.finish(0)
		})
	}
}

func TestHugeVectorsPassAStockBroker(t *testing.T) {
	needFull(t, "nats-server and 8 GB of memory")
	data := sparseData(t, 200, 10_000_000)
	for method, updates := range map[string]string{"auto": "1", "dec-polyak-seg-ls": "2"} {
		t.Run(method, func(t *testing.T) {
			j := newJob(t, "logistic", data, "--method", method, "--max-iter", updates)
			broker := startCommand(t, exec.Command("nats-server", "--addr", "127.0.0.1", "--port", "-1"))
			address := broker.await(`client connections on (\S+)`)[1]
			j.workers(address, "a", "b", "c")
			j.verify(j.solve("--nats", address, "--workers", "3"))
			if j.worked("a", "b", "c"); strings.Contains(broker.log(), "Slow Consumer") {
				t.Error("the broker was overrun")
			}
		})
	}
}
