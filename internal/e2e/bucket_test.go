//go:build unix

package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/polyak-solver/polyak/internal/objects/objectstest"
	"github.com/polyak-solver/polyak/internal/result"
)

// store is an S3 server with wdbc.csv in its bucket.
type store struct {
	*objectstest.Server
	t *testing.T
}

func startStore(t *testing.T) store {
	t.Parallel()
	s := store{objectstest.Start(t), t}
	s.Put("wdbc.csv", must(os.ReadFile(example("wdbc.csv"))))
	return s
}

// start runs a command line as on a fresh machine: it shares no folder with any other.
func (s store) start(line string, env ...string) *process {
	s.t.Helper()
	cmd := exec.Command(binary, strings.Fields(line)...)
	cmd.Dir = s.t.TempDir()
	return startCommand(s.t, cmd, append(append(s.Environment(), "HOME="+cmd.Dir, "TMPDIR="+cmd.Dir, "XDG_CACHE_HOME="+cmd.Dir), env...)...)
}

// expect runs a command line to its end, and wants a pattern and no secret in its log.
func (s store) expect(status int, pattern, line string, env ...string) string {
	s.t.Helper()
	log := s.start(line, env...).finish(status)
	if !regexp.MustCompile(pattern).MatchString(log) || strings.Contains(log, objectstest.Secret) || strings.Contains(log, objectstest.Token) {
		s.t.Fatalf("%s: want %q and no secret in:\n%s", line, pattern, log)
	}
	return log
}

func (s store) awaitRequest(pattern string) {
	eventually(s.t, pattern, func() bool { return s.Requests(pattern) != nil })
}

// sameAsLocal compares a run in the bucket with one from local files.
func (s store) sameAsLocal(run, arguments string) {
	s.t.Helper()
	out := s.t.TempDir()
	s.expect(0, "", "solve "+arguments+" --out "+out)
	if !bytes.Equal(s.Get(run+"/x.npy"), solution(s.t, out)) {
		s.t.Errorf("x.npy in %s differs from that of a local run", run)
	}
}

func (s store) record(run string) (r result.Record) {
	s.t.Helper()
	check(s.t, json.Unmarshal(s.Get(run+"/result.json"), &r))
	return r
}

func localLogistic() string { return "logistic " + example("wdbc.csv") }

func TestBucketTables(t *testing.T) {
	s := startStore(t)
	lines := bytes.SplitAfter(s.Get("wdbc.csv"), []byte("\n"))
	s.Put("parts/a.csv", bytes.Join(lines[:200], nil))
	s.Put("parts/b/c.csv", bytes.Join(append(lines[:1:1], lines[200:]...), nil))
	s.Put("parts/_SUCCESS", []byte{0})
	s.Put("parts/b", nil)
	s.Spoil("^GET /bucket/wdbc.csv$", 1, objectstest.Cut)
	for i, data := range []string{"s3://bucket/wdbc.csv", "s3://bucket/parts", "s3://bucket/parts/a.csv s3://bucket/parts/b/"} {
		s.expect(0, "569 rows", fmt.Sprintf("solve logistic %s --out s3://bucket/run%d", data, i))
		s.sameAsLocal(fmt.Sprint("run", i), localLogistic())
	}
	s.Reset()
	log := s.expect(0, `(?m)^569,`, "predict s3://bucket/run0 s3://bucket/parts/")
	if asked := s.Requests(" /bucket/parts/."); len(asked) != 2 || strings.Contains(log, "is empty") {
		t.Errorf("want one request a file, and no note of the folder's marker: %q\n%s", asked, log)
	}
	s.expect(0, "", "report s3://bucket/run0 s3://bucket/run1/ --out s3://bucket/both.html")
	if !bytes.Contains(s.Get("both.html"), []byte("s3://bucket/run0")) {
		t.Error("the report does not name its run")
	}
	s.expect(0, "converged", "solve logistic s3://bucket/wdbc.csv --x0 s3://bucket/run0/x.npy")

	// With no temporary folder, the archive can only be read where it lies.
	s.Put("affine.npz", must(os.ReadFile(example("affine.npz"))))
	s.expect(0, "converged", "solve affine s3://bucket/affine.npz", "TMPDIR="+filepath.Join(t.TempDir(), "absent"))
}

func TestBucketInputThatFails(t *testing.T) {
	s := startStore(t)
	s.expect(2, "s3://bucket/absent.csv: there is no such key", "solve logistic s3://bucket/absent.csv")
	s.expect(2, "no such bucket", "shard s3://other/wdbc.csv --out shards")
	s.expect(2, "no such bucket", "predict s3://other/run s3://bucket/wdbc.csv")
	s.expect(2, "s3://bucket/run/result.json: there is no such key", "report s3://bucket/run --out a.html")
	s.expect(2, "access is denied", "solve logistic s3://bucket/wdbc.csv", "AWS_ACCESS_KEY_ID=WRONG")
	s.expect(2, "no credentials were found", "solve logistic s3://bucket/wdbc.csv", "AWS_ACCESS_KEY_ID=", "AWS_SECRET_ACCESS_KEY=", "AWS_SHARED_CREDENTIALS_FILE=")
	s.expect(2, "must be s3://BUCKET/KEY", "solve logistic s3://id:"+objectstest.Secret+"@bucket/wdbc.csv")
	s.expect(2, "must be a size", "solve logistic s3://bucket/wdbc.csv --cache-size much")

	archive := must(os.ReadFile(example("affine.npz")))
	for problem, content := range map[string][]byte{"affine": archive, "logistic": bytes.Repeat(s.Get("wdbc.csv"), 2)} {
		s.Put(problem, content)
		s.Spoil("^GET /bucket/"+problem+"$", 1, func(w http.ResponseWriter, r *http.Request, store http.Handler) {
			defer s.Put(problem, append(content, '\n'))
			objectstest.Cut(w, r, store)
		})
		s.expect(1, "replaced while it was being read", "solve "+problem+" s3://bucket/"+problem)
	}
	// The head arrives whole, and the ranges behind it are of another version. A small object would come in one piece.
	s.Put("game.npy", append(must(os.ReadFile(example("kuhn-poker.npy"))), make([]byte, 2<<20)...))
	s.Spoil("^GET /bucket/game.npy", 1, objectstest.Delay(0))
	s.Spoil("^GET /bucket/game.npy", 1, func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		s.Put("game.npy", archive)
		store.ServeHTTP(w, r)
	})
	s.expect(1, "replaced while it was being read", "solve matrix-game s3://bucket/game.npy")
}

func TestBucketRunResumes(t *testing.T) {
	s := startStore(t)
	const solve = "solve logistic s3://bucket/wdbc.csv --out s3://bucket/run"
	pass := objectstest.Delay(0)
	s.Spoil("^PUT /bucket/run/checkpoint.bin", 2, pass)
	s.Spoil("^PUT /bucket/run/checkpoint.bin", 1, objectstest.Silence)
	first := s.start(solve + " --checkpoint-every 1ns --resume")
	eventually(t, "a third checkpoint", func() bool { return len(s.Requests("^PUT.*checkpoint")) == 3 })
	first.kill()

	s.expect(2, "s3://bucket/run already holds a run", solve)
	s.expect(2, "cannot resume s3://bucket/run/checkpoint.bin: l2 was", solve+" --resume --l2 1")
	s.expect(0, "resuming", solve+" --resume")
	s.sameAsLocal("run", localLogistic())
	if puts := s.Requests("^PUT"); puts[len(puts)-1] != "PUT /bucket/run/result.json" || s.record("run").ResumedAt == nil {
		t.Errorf("uploads: %q", puts)
	}
	for _, file := range []string{"result.json", "report.html"} {
		if content := string(s.Get("run/" + file)); strings.Contains(content, objectstest.Secret) || strings.Contains(content, objectstest.Token) || strings.Contains(content, "polyak-run-") {
			t.Errorf("%s holds a secret or a temporary path", file)
		}
	}
	s.expect(0, "already finished", solve+" --resume")
	s.Put("run/multipliers.npy", []byte("stale"))
	s.expect(0, "", solve+" --force --l2 1")
	if s.sameAsLocal("run", localLogistic()+" --l2 1"); s.Get("run/multipliers.npy") != nil {
		t.Error("an earlier run's file is left")
	}
}

func TestBucketUploadThatFailsLosesNothing(t *testing.T) {
	s := startStore(t)
	for _, file := range []string{"checkpoint.bin", "trace.csv"} {
		s.Reset()
		s.Spoil("^PUT.*"+file, objectstest.Always, objectstest.Reply(403, "AccessDenied"))
		log := s.expect(1, file+": access is denied", "solve logistic s3://bucket/wdbc.csv --force --checkpoint-every 1ns --out s3://bucket/run")
		kept := regexp.MustCompile(`is kept in (\S+):`).FindStringSubmatch(log)
		if kept == nil || !exists(kept[1], "x.npy") || s.Get("run/result.json") != nil {
			t.Fatalf("the run is lost, or is taken for whole:\n%s", log)
		}
		s.expect(0, "resuming", "solve logistic s3://bucket/wdbc.csv --resume --out "+kept[1])
	}
}

func TestBucketTransfersEndOnInterrupt(t *testing.T) {
	s := startStore(t)
	s.Spoil("^GET /bucket/wdbc.csv", 1, objectstest.Stall)
	reader := s.start("solve logistic s3://bucket/wdbc.csv")
	s.awaitRequest("^GET /bucket/wdbc.csv$")
	reader.signal(syscall.SIGINT)
	reader.finish(-1)

	s.Spoil("^PUT.*checkpoint", 1, objectstest.Silence)
	writer := s.start("solve logistic s3://bucket/wdbc.csv --checkpoint-every 1ns --out s3://bucket/run")
	s.awaitRequest("^PUT.*checkpoint")
	writer.signal(syscall.SIGINT)
	if writer.finish(130); s.record("run").Status != "interrupted" || s.Get("run/checkpoint.bin") == nil {
		t.Error("the interrupted run was not saved")
	}
}

func TestBucketRunIsNotOverwrittenByARival(t *testing.T) {
	s := startStore(t)
	const solve = "solve logistic s3://bucket/wdbc.csv --out s3://bucket/run"
	overtaken := make(chan struct{})
	s.Spoil("^PUT /bucket/run/[^.]", 1, func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		select {
		case <-overtaken:
			store.ServeHTTP(w, r)
		case <-t.Context().Done():
		}
	})
	slow := s.start(solve + " --l2 1")
	s.awaitRequest("^PUT /bucket/run/[^.]")
	s.expect(0, "converged", solve)
	close(overtaken)
	if log := slow.finish(1); !strings.Contains(log, "another process has written there") || !strings.Contains(log, "is kept in") {
		t.Errorf("the slower run says:\n%s", log)
	}
	s.sameAsLocal("run", localLogistic())
	s.expect(0, "already finished", solve+" --resume")
}

func TestBucketRunFromPython(t *testing.T) {
	needFull(t, "Python with NumPy")
	s := startStore(t)
	cmd := exec.Command(python(), "-c", `
import polyak
for resume in False, True:
    r = polyak.solve(lambda x: x - [1, 3], dim=2, A_eq=[[1, 1]], b_eq=[2], out="s3://bucket/own", resume=resume)
    assert r.success and abs(r.x - [0, 2]).max() < 1e-3 and abs(r.multipliers[0] - 1) < 1e-3, r
r = polyak.solve("logistic", "s3://bucket/wdbc.csv", out="s3://bucket/run")
assert r.success and r.n == 569 and r.predict("s3://bucket/wdbc.csv")
`)
	cmd.Dir = t.TempDir()
	startCommand(t, cmd, append(s.Environment(), "PYTHONPATH="+filepath.Join(root, "python"), "POLYAK_BINARY="+binary, "PYTHONDONTWRITEBYTECODE=1")...).finish(0)
	if left := must(os.ReadDir(cmd.Dir)); len(left) > 0 || s.record("own").Status != "converged" || s.Get("run/x.npy") == nil {
		t.Errorf("the runs are not in the bucket alone: %v", left)
	}
}
