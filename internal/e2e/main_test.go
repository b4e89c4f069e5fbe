//go:build unix

package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/polyak-solver/polyak/internal/result"
)

// patience only ends a test that hangs.
const patience = 3 * time.Minute

var root, binary string

func TestMain(m *testing.M) {
	if routes, isNode := os.LookupEnv(nodeVariable); isNode {
		runNode(routes)
	}
	if os.Getenv(constrainedVariable) != "" {
		serveConstrained()
	}
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "NATS_") {
			_ = os.Unsetenv(name)
		}
	}
	dir := must(os.MkdirTemp("", "polyak-e2e"))
	root, binary = must(filepath.Abs("../..")), filepath.Join(dir, "polyak")
	if output, err := exec.Command("go", "build", "-C", root, "-o", binary, "./cmd/polyak").CombinedOutput(); err != nil {
		panic(string(output))
	}
	status := m.Run()
	_ = os.RemoveAll(dir)
	os.Exit(status)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func needFull(t *testing.T, what string) {
	t.Helper()
	if os.Getenv("POLYAK_TEST_FULL") == "" {
		t.Skipf("needs %s: set POLYAK_TEST_FULL=1", what)
	}
}

func python() string {
	if named := os.Getenv("PYTHON"); named != "" {
		return named
	}
	return "python3"
}

func example(name string) string { return filepath.Join(root, "examples", name) }

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for began := time.Now(); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Since(began) > patience {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

// process is a child that ends with its test. Both of its outputs go to one log.
type process struct {
	*exec.Cmd
	t      *testing.T
	exited chan struct{}
	mu     sync.Mutex
	output bytes.Buffer
}

func startCommand(t *testing.T, cmd *exec.Cmd, env ...string) *process {
	t.Helper()
	p := &process{Cmd: cmd, t: t, exited: make(chan struct{})}
	p.Env, p.Stdout, p.Stderr, p.WaitDelay = append(os.Environ(), env...), p, p, time.Second
	check(t, p.Start())
	go func() {
		_ = p.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			t.Logf("%q:\n%.3000s", p.Args, p.log())
		}
	})
	return p
}

func start(t *testing.T, args ...string) *process {
	t.Helper()
	return startCommand(t, exec.Command(binary, args...))
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(b)
}

func (p *process) log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

func (p *process) signal(s syscall.Signal) { _ = p.Process.Signal(s) }

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.exited
}

func (p *process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// await returns the first match of pattern in the log.
func (p *process) await(pattern string) (match []string) {
	p.t.Helper()
	eventually(p.t, pattern, func() bool {
		exited := p.hasExited()
		if match = regexp.MustCompile(pattern).FindStringSubmatch(p.log()); match == nil && exited {
			p.t.Fatalf("%q ended without printing %q", p.Args, pattern)
		}
		return match != nil
	})
	return match
}

// finish waits for the exit, and returns the log.
func (p *process) finish(status int) string {
	p.t.Helper()
	eventually(p.t, fmt.Sprint(p.Args), p.hasExited)
	if got := p.ProcessState.ExitCode(); got != status {
		p.t.Fatalf("%q exited with %d, want %d", p.Args, got, status)
	}
	return p.log()
}

func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	return startCommand(t, exec.Command(name, args...)).finish(0)
}

func startBroker(t *testing.T, address string, flags ...string) (*process, string) {
	t.Helper()
	p := start(t, append([]string{"broker", "--listen", address}, flags...)...)
	return p, p.await(`://(127\.0\.0\.1:\d+)`)[1]
}

func record(t *testing.T, dir string) (r result.Record) {
	t.Helper()
	check(t, json.Unmarshal(must(os.ReadFile(filepath.Join(dir, "result.json"))), &r))
	return r
}

func solution(t *testing.T, dir string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(dir, "x.npy"))
	check(t, err)
	return content
}

func sameSolution(t *testing.T, got, want string) {
	t.Helper()
	if !bytes.Equal(solution(t, got), solution(t, want)) {
		t.Errorf("x.npy in %s differs from that in %s", got, want)
	}
}

func write(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

func exists(path ...string) bool {
	_, err := os.Stat(filepath.Join(path...))
	return err == nil
}
