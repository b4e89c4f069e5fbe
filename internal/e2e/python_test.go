//go:build unix

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// newVenv sees the system's packages, since nothing may be downloaded.
func newVenv(t *testing.T) (interpreter string) {
	dir := t.TempDir()
	run(t, python(), "-m", "venv", "--system-site-packages", "--without-pip", dir)
	return filepath.Join(dir, "bin/python")
}

func TestTheWheelInstallsWithoutGoAndPassesThePythonTests(t *testing.T) {
	needFull(t, "Python with pip, pytest, pandas and scikit-learn")
	t.Parallel()
	dist, venv := t.TempDir(), newVenv(t)
	run(t, filepath.Join(root, "scripts/release.sh"), "v1.2.3", dist, runtime.GOOS+"/"+runtime.GOARCH)
	inVenv := func(args ...string) string {
		cmd := exec.Command(args[0], args[1:]...)
		cmd.Dir = dist
		return startCommand(t, cmd, "PATH="+filepath.Dir(venv), "PYTHONDONTWRITEBYTECODE=1").finish(0)
	}
	inVenv(venv, "-m", "pip", "install", "--no-index", must(filepath.Glob(filepath.Join(dist, "polyak-1.2.3-py3-none-*.whl")))[0])
	if version := inVenv("/usr/bin/env", "polyak", "version"); !strings.Contains(version, "v1.2.3") {
		t.Errorf("the PATH has %s", version)
	}
	inVenv(venv, "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider", "--rootdir", dist, filepath.Join(root, "python/tests"))
}

func TestPipInstallsFromGitAndRunsTheREADME(t *testing.T) {
	needFull(t, "git, and Python with pip and NumPy")
	t.Parallel()
	venv := newVenv(t)
	run(t, venv, "-m", "pip", "install", "--no-index", "--no-build-isolation", "git+file://"+root+"#subdirectory=python")
	_, block, _ := strings.Cut(string(must(os.ReadFile(filepath.Join(root, "README.md")))), "```python\n")
	code, _, _ := strings.Cut(block, "```")
	if log := run(t, venv, "-c", code); !regexp.MustCompile(`converged \[0.42857\d* +0.57142\d* +0.28571`).MatchString(log) {
		t.Errorf("it printed %s", log)
	}
}

// tableProgram says how many rows it holds at the end. A delay makes its run long enough to strike.
const tableProgram = `
import sys, time
import numpy as np, polyak
held = {}
def operator(x, X, y):
    time.sleep(%g)
    if X.base is not None:
        held[X.ctypes.data] = len(y)
    return np.einsum("ij,i", X, np.tanh(np.einsum("ij,j", X, x) - y / 100)) + len(y) * x
assert sys.argv[1:] == ['a "$b\\']
polyak.serve(operator, dim=10)
print("held", sum(held.values()), "rows in", len(held), "places")
`

// pythonJob solves a Python operator on shards in one process, to compare with.
type pythonJob struct {
	dir, shards, want string
	command           []string
}

func newPythonJob(t *testing.T, delay float64) *pythonJob {
	j := &pythonJob{dir: filepath.Dir(write(t, "op.py", fmt.Sprintf(tableProgram, delay))), shards: t.TempDir(), want: t.TempDir()}
	j.command = []string{"--", must(exec.LookPath(python())), "-B", "op.py", `a "$b\`}
	check(t, os.Chmod(j.dir, 0o755))
	check(t, os.Chmod(j.shards, 0o755))
	run(t, binary, "shard", example("diabetes.csv"), "--out", j.shards)
	j.start(t, binary, "solve", "exec", j.shards, "--out", j.want, "--threads", "4").finish(0)
	return j
}

func (j *pythonJob) start(t *testing.T, name string, args ...string) *process {
	cmd := exec.Command(name, slices.Concat(args, j.command)...)
	cmd.Dir = j.dir
	return startCommand(t, cmd, "PYTHONPATH="+filepath.Join(root, "python"), "POLYAK="+binary)
}

func TestTwoWorkersHandTheirProgramsHalfTheShardsEach(t *testing.T) {
	needFull(t, "Python with NumPy")
	t.Parallel()
	j, out := newPythonJob(t, 0), t.TempDir()
	_, address := startBroker(t, "127.0.0.1:0")
	var workers []*process
	for _, absent := range []string{"shard-0000[0-3].bin", "shard-0000[4-7].bin"} {
		half := t.TempDir()
		check(t, os.CopyFS(half, os.DirFS(j.shards)))
		for _, path := range must(filepath.Glob(filepath.Join(half, absent))) {
			check(t, os.Remove(path))
		}
		workers = append(workers, j.start(t, binary, "worker", "exec", half, "--nats", address, "--exit-after-run"))
	}
	j.start(t, binary, "solve", "exec", j.shards, "--nats", address, "--workers", "2", "--out", out).finish(0)
	sameSolution(t, out, j.want)
	for _, w := range workers {
		if log := w.finish(0); !strings.Contains(log, "held 221 rows in 4 places") {
			t.Errorf("a program had more than its own rows, or had them twice:\n%s", log)
		}
	}
}

func TestComposeRunsAPythonOperator(t *testing.T) {
	needFull(t, "Docker, Compose, and Python with NumPy")
	j, out, project := newPythonJob(t, 0), t.TempDir(), fmt.Sprint("polyakpython", os.Getpid())
	t.Cleanup(func() { _ = exec.Command("docker", "rmi", project, project+"base").Run() })
	run(t, "testdata/python-image.sh", python(), project+"base")
	j.start(t, "env", "COMPOSE_PROJECT_NAME="+project, "POLYAK_IMAGE="+project, "BASE_IMAGE="+project+"base", "RESULTS="+out, "WORKERS=2",
		filepath.Join(root, "deploy/cluster.sh"), "exec", j.shards, "--exec-timeout", "90").finish(0)
	sameSolution(t, out, j.want)
}

func TestSlurmRunsAPythonOperatorThroughARequeue(t *testing.T) {
	needFull(t, "slurm-wlm, root, and Python with NumPy")
	j, out := newPythonJob(t, 0.005), t.TempDir()
	log := j.start(t, "unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child", "bash", must(filepath.Abs("testdata/slurm.sh")), j.dir,
		filepath.Join(root, "deploy/slurm.sbatch"), "exec", j.shards, out, "--checkpoint-every", "100ms").finish(0)
	if sameSolution(t, out, j.want); !strings.Contains(log, "Restarts=1\nExitCode=0") {
		t.Error("it was not requeued")
	}
}
