//go:build unix

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// buildAsItsOwnModule copies an example out of the repository, and returns its binary.
func buildAsItsOwnModule(t *testing.T, name string) string {
	dir := filepath.Dir(write(t, "main.go", string(must(os.ReadFile(example(name+"/main.go"))))))
	module := strings.Replace(string(must(os.ReadFile(filepath.Join(root, "go.mod")))), "module github.com/polyak-solver/polyak", "module mine", 1)
	module += fmt.Sprintf("\nrequire github.com/polyak-solver/polyak v0.0.0\nreplace github.com/polyak-solver/polyak => %q\n", root)
	check(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte(module), 0o644))
	check(t, os.WriteFile(filepath.Join(dir, "go.sum"), must(os.ReadFile(filepath.Join(root, "go.sum"))), 0o644))
	run(t, "go", "build", "-C", dir, "-o", "mine")
	return filepath.Join(dir, "mine")
}

func TestTheHuberExampleGivesTheSameBitsOnWorkersWithHalfTheShardsEach(t *testing.T) {
	t.Parallel()
	huber, shards := buildAsItsOwnModule(t, "huber"), t.TempDir()
	run(t, binary, "shard", example("diabetes.csv"), "--out", shards)
	local := run(t, huber, shards)
	_, address := startBroker(t, "127.0.0.1:0")
	for _, absent := range []string{"shard-0000[0-3].bin", "shard-0000[4-7].bin"} {
		half := t.TempDir()
		check(t, os.CopyFS(half, os.DirFS(shards)))
		for _, path := range must(filepath.Glob(filepath.Join(half, absent))) {
			check(t, os.Remove(path))
		}
		startCommand(t, exec.Command(huber, "-nats", address, "-serve", half))
	}
	if remote := run(t, huber, "-nats", address, "-workers", "2", shards); remote != local || !strings.HasPrefix(local, "converged in ") {
		t.Errorf("here:\n%s\non workers:\n%s", local, remote)
	}
}

func TestTheGoExampleAsItsOwnModuleSurvivesALostWorker(t *testing.T) {
	t.Parallel()
	river := buildAsItsOwnModule(t, "go")
	const published = "converged: outputs [21.1448 16.0279 2.7260]"
	_, address := startBroker(t, "127.0.0.1:0")
	doomed := startCommand(t, exec.Command(river, "-nats", address, "-serve"))
	startCommand(t, exec.Command(river, "-nats", address, "-serve"))
	p := startProxy(t, address, 5)
	coordinator := startCommand(t, exec.Command(river, "-nats", p.address, "-workers", "2"))
	p.awaitHold(t)
	doomed.kill()
	p.release()
	if log := coordinator.finish(0); !strings.Contains(log, published) || !missesAWorker(log) || !strings.Contains(run(t, river), published) {
		t.Errorf("want %q, and a lost worker", published)
	}
}

// missesAWorker allows for a short run, which may end before a silent worker that was set aside counts as lost.
func missesAWorker(log string) bool {
	return strings.Contains(log, "worker lost") || strings.Contains(log, "worker set aside")
}

func TestThePythonExampleSurvivesALostWorker(t *testing.T) {
	needFull(t, "Python with NumPy")
	t.Parallel()
	program, local, remote := []string{"--", python(), "-B", example("python/ridge_game.py")}, t.TempDir(), t.TempDir()
	start(t, append([]string{"solve", "exec", "--out", local, "--threads", "2"}, program...)...).finish(0)
	_, address := startBroker(t, "127.0.0.1:0")
	doomed := start(t, append([]string{"worker", "exec", "--nats", address}, program...)...)
	start(t, append([]string{"worker", "--nats", address}, program...)...)
	p := startProxy(t, address, 5)
	coordinator := start(t, append([]string{"solve", "exec", "--nats", p.address, "--workers", "2", "--out", remote}, program...)...)
	p.awaitHold(t)
	doomed.kill()
	p.release()
	if log := coordinator.finish(0); !missesAWorker(log) {
		t.Errorf("no worker was lost:\n%s", log)
	}
	sameSolution(t, remote, local)
}

const misbehaving = `
import os, subprocess, sys, time
sleeper = subprocess.Popen(["sleep", "600"])
print("pid", os.getpid(), "pid", sleeper.pid, "\0polya", flush=True)
sys.path.insert(0, %q)
import numpy as np
from polyak_exec import serve
calls = 0
def operator(x, rows):
    global calls
    calls += 1
    print("stray"); os.write(1, b"raw\n")
    if calls > 12:
        %s
    return len(rows) * (x**3 + x - 1)
serve(operator, 8, 2)
`

func isRunning(pid int) bool {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return syscall.Kill(pid, 0) == nil && !strings.Contains(string(stat), ") Z ")
}

func TestAProgramsFaultsReachTheCoordinator(t *testing.T) {
	needFull(t, "Python with NumPy")
	t.Parallel()
	for action, c := range map[string]struct {
		status int
		want   string
	}{
		"pass":                           {0, "converged"},
		"raise KeyError('no such firm')": {1, "KeyError: 'no such firm'"},
		"return np.zeros(3)":             {1, "wrong length: 3 numbers, and dim is 2"},
		"return None":                    {1, "must return real numbers"},
		"return x * np.nan":              {1, "is NaN"},
		"time.sleep(600)":                {1, "no answer within 5s"},
		"sys.exit('gave up')":            {1, "gave up"},
		"os.kill(os.getpid(), 9)":        {0, "worker failed"}, // a fresh copy takes over
		"pass\n    if x.any(): os.kill(os.getpid(), 9)": {1, "signal: killed"},
	} {
		t.Run(action, func(t *testing.T) {
			t.Parallel()
			program := []string{"--exec-timeout", "5s", "--", python(), "-B", write(t, "op.py", fmt.Sprintf(misbehaving, example("python"), action))}
			_, address := startBroker(t, "127.0.0.1:0")
			worker := start(t, append([]string{"worker", "exec", "--nats", address, "--exit-after-run"}, program...)...)
			log := start(t, append([]string{"solve", "exec", "--nats", address, "--out", t.TempDir()}, program...)...).finish(c.status)
			if !strings.Contains(log, c.want) {
				t.Errorf("the coordinator does not say %q", c.want)
			}
			pids := regexp.MustCompile(`pid (\d+)`).FindAllStringSubmatch(log+worker.finish(0), -1)
			if len(pids) < 4 {
				t.Errorf("only %d processes showed themselves", len(pids))
			}
			for _, match := range pids {
				eventually(t, "process "+match[1]+" to end", func() bool { return !isRunning(must(strconv.Atoi(match[1]))) })
			}
		})
	}
}

func TestAProgramThatHangsOnOneWorkerIsInTheCoordinatorsLog(t *testing.T) {
	needFull(t, "Python with NumPy")
	t.Parallel()
	_, address := startBroker(t, "127.0.0.1:0")
	source := fmt.Sprintf(misbehaving, example("python"), "time.sleep(int(os.getenv('NAP', 0)))")
	program := []string{"--nats", address, "--exec-timeout", "5s", "--", python(), "-B", write(t, "op.py", source)}
	start(t, append([]string{"worker", "exec", "--name", "good"}, program...)...)
	startCommand(t, exec.Command(binary, append([]string{"worker", "exec", "--name", "hung"}, program...)...), "NAP=600")
	endless := []string{"solve", "exec", "--workers", "2", "--method", "eg", "--gamma", "1e-9", "--tol", "0", "--max-time", "10m", "--out", t.TempDir()}
	coordinator := start(t, append(endless, program...)...)
	coordinator.await(`worker failed \{"worker": "hung", "reason": ".*no answer within 5s`)
	coordinator.signal(syscall.SIGINT)
	coordinator.finish(128 + int(syscall.SIGINT))
}
