//go:build unix

package e2e

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// longJob takes some seconds on a cluster, since no proxy can hold it there.
// The kind is a method, or "game".
func longJob(t *testing.T, kind string) *job {
	data := sparseData(t, narrow, narrow)
	if kind == "game" {
		return newJob(t, gameFile("capped.game"), data, "--method", "dec-polyak-seg-ls", "--max-iter", "4000", "--set", "l2=0", "--set=limit="+write(t, "limit.csv", "0.25\n"))
	}
	updates := map[string]string{"auto": "25", "dec-polyak-seg-ls": "4000"}[kind]
	return newJob(t, "least-squares", data, "--l2", "0", "--method", kind, "--max-iter", updates)
}

func TestTheComposeClusterLosesTwoContainers(t *testing.T) {
	needFull(t, "Docker and Compose")
	for i, kind := range []string{"auto", "dec-polyak-seg-ls", "game"} {
		t.Run(kind, func(t *testing.T) {
			j, project := longJob(t, kind), fmt.Sprintf("polyaktest%dx%d", os.Getpid(), i)
			j.out += ":1"
			docker := func(args ...string) []string { return strings.Fields(run(t, "docker", args...)) }
			ours := "label=com.docker.compose.project=" + project
			t.Cleanup(func() { _ = exec.Command("docker", "rmi", project).Run() })
			args := slices.Concat([]string{j.problem, j.shards, "--checkpoint-every", "1ms"}, j.flags)
			script := startCommand(t, exec.Command(filepath.Join(root, "deploy/cluster.sh"), args...),
				"COMPOSE_PROJECT_NAME="+project, "POLYAK_IMAGE="+project, "RESULTS="+j.out)
			t.Cleanup(func() { // before it is killed, so that it takes its containers down
				_ = exec.Command("docker", "rm", "--force", project+"_solve").Run()
				script.signal(syscall.SIGTERM)
				eventually(t, "the script", script.hasExited)
			})
			eventually(t, "a checkpoint", func() bool { return exists(j.out, "checkpoint.bin") || script.hasExited() })
			docker("pause", project+"_solve")
			workers := docker("ps", "--quiet", "--filter", ours, "--filter", "label=com.docker.compose.service=worker")
			network := docker("network", "ls", "--quiet", "--filter", ours)[0]
			if got := append(docker("inspect", "--format", "{{.Config.User}}", workers[0]), docker("network", "inspect", "--format", "{{.Internal}}", network)...); strings.HasPrefix(got[0], "0") || got[1] != "true" {
				t.Errorf("the user, and whether the network is internal: %q", got)
			}
			docker("kill", workers[0])
			docker("network", "disconnect", network, workers[1])
			docker("unpause", project+"_solve")
			j.verify(script, "worker lost: "+workers[0], "worker lost: "+workers[1])
			script.await("building")
			if left := docker("ps", "--all", "--quiet", "--filter", ours); len(left) > 0 {
				t.Errorf("containers were left: %q", left)
			}
		})
	}
}

// An export list makes srun, unless it is told otherwise, drop the broker's URL and token.
func TestTheSlurmJobSurvivesARequeue(t *testing.T) {
	needFull(t, "slurm-wlm and root")
	for _, kind := range []string{"dec-polyak-seg-ls", "game"} {
		t.Run(kind, func(t *testing.T) { requeue(t, longJob(t, kind)) })
	}
}

func requeue(t *testing.T, j *job) {
	args := slices.Concat([]string{
		"--net", "--uts", "--pid", "--mount-proc", "--kill-child", "bash", must(filepath.Abs("testdata/slurm.sh")), t.TempDir(),
		filepath.Join(root, "deploy/slurm.sbatch"), j.problem, j.shards, j.out, "--checkpoint-every", "100ms",
	}, j.flags)
	log := startCommand(t, exec.Command("unshare", args...), "EXPORT=POLYAK="+binary+",POLYAK_HOST=127.0.0.1,SLURM_CONF").finish(0)
	sameSolution(t, j.out, j.want)
	if r := record(t, j.out); !strings.Contains(log, "Restarts=1\nExitCode=3") || r.ResumedAt == nil || *r.ResumedAt < 1 || *r.ResumedAt >= r.Iterations {
		t.Error("it was not requeued in the middle of the run")
	}
}

// runElsewhere runs the README's main job with another binary, from an empty folder.
func runElsewhere(t *testing.T, program, data string) {
	cmd := exec.Command(program, "solve", "auc", data, "--workers", "3")
	cmd.Dir = t.TempDir()
	if log := startCommand(t, cmd).finish(0); !strings.Contains(log, "converged") || len(must(filepath.Glob(filepath.Join(cmd.Dir, "runs/*/report.html")))) != 1 {
		t.Errorf("%s did not finish the job", program)
	}
}

func TestAReleaseArchiveRuns(t *testing.T) {
	needFull(t, "bash and tar")
	dist, name := t.TempDir(), "polyak_v0-test_"+runtime.GOOS+"_"+runtime.GOARCH
	run(t, filepath.Join(root, "scripts/release.sh"), "v0-test", dist, runtime.GOOS+"/"+runtime.GOARCH)
	archive := filepath.Join(dist, name+".tar.gz")
	if sums := string(must(os.ReadFile(filepath.Join(dist, "SHA256SUMS")))); !strings.HasSuffix(sums, fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256(must(os.ReadFile(archive))), name)) {
		t.Errorf("the checksums are %q", sums)
	}
	run(t, "tar", "-xzf", archive, "-C", dist)
	runElsewhere(t, filepath.Join(dist, name, "polyak"), filepath.Join(dist, name, "examples/wdbc.csv"))
	if !strings.Contains(run(t, filepath.Join(dist, name, "polyak"), "version"), "v0-test") {
		t.Error("the version was not set")
	}
	followArchiveREADME(t, filepath.Join(dist, name))
}

// The commands run in a clone of the last commit, but for those that run tests, as this one is.
func TestTheCommandsOfTheREADME(t *testing.T) {
	needFull(t, "git, Docker, and Python with NumPy")
	clone, bin := filepath.Join(t.TempDir(), "polyak"), t.TempDir()
	run(t, "git", "clone", "--quiet", "file://"+root, clone)
	check(t, os.Symlink(must(exec.LookPath(python())), filepath.Join(bin, "python3")))
	image := fmt.Sprint("polyakreadme", os.Getpid())
	t.Cleanup(func() { _ = exec.Command("docker", "rmi", image).Run() })
	var commands []string
	for _, block := range strings.Split(string(must(os.ReadFile(filepath.Join(clone, "README.md")))), "```sh\n")[1:] {
		lines, _, _ := strings.Cut(block, "```")
		commands = append(commands, slices.DeleteFunc(strings.Split(lines, "\n"), func(line string) bool { return strings.HasPrefix(line, "go test") })...)
	}
	cmd := exec.Command("bash", "-euxc", strings.Join(commands, "\n"))
	cmd.Dir = clone
	log := startCommand(t, cmd, "GOBIN="+bin, "PATH="+bin+":"+os.Getenv("PATH"), "POLYAK_IMAGE="+image).finish(0)
	if strings.Count(log, "converged: ") < 4 {
		t.Error("too few of its runs converged")
	}
	runElsewhere(t, filepath.Join(bin, "polyak"), example("wdbc.csv"))
}
