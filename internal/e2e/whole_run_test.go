//go:build unix

package e2e

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/objects/objectstest"
	"github.com/polyak-solver/polyak/internal/result"
)

func TestABucketHoldsOneWholeRunWhicheverWriteFails(t *testing.T) {
	s := startStore(t)
	s.Put("t.csv", []byte("a,y\n1,3\n2,4\n4,9\n"))
	const solve = "solve least-squares s3://bucket/t.csv --workers 0 --out s3://bucket/"
	predict := func(run string) string { return s.expect(0, "", "predict s3://bucket/"+run+" s3://bucket/t.csv") }
	const writes = "^(PUT|DELETE) /bucket/run.*/(.*npy|.*csv|.*html|.*json)"

	s.expect(0, "", solve+"run")
	scores, old := []string{predict("run")}, map[string][]byte{}
	for _, file := range append(result.Companions(), result.RecordFile) {
		if content := s.Get("run/" + file); content != nil {
			old[file] = content
		}
	}
	s.Reset()
	s.expect(0, "", solve+"run --force --l2 1")
	if scores = append(scores, predict("run")); scores[0] == scores[1] || s.Get("run/"+result.NextFolder+"/x.npy") != nil {
		t.Fatal("the run was not replaced, or its copy is left")
	}

	var found []int
	for good := range slices.Index(s.Requests(writes), "PUT /bucket/run/result.json") + 1 {
		s.Reset()
		for file, content := range old {
			s.Put("run/"+file, content)
		}
		s.Spoil(writes, good, objectstest.Delay(0))
		s.Spoil(writes, objectstest.Always, objectstest.Reply(400, "InvalidRequest"))
		s.expect(1, "is kept in", solve+"run --force --l2 1")
		found = append(found, slices.Index(scores, predict("run")))
	}
	if !slices.Equal(slices.Compact(slices.Clone(found)), []int{0, 1}) {
		t.Errorf("want the old run and then the new one, found %v", found)
	}
	s.Reset()
	s.expect(0, "", "report s3://bucket/run --out a.html")
	if s.expect(0, "resuming", solve+"run --resume --l2 1"); s.Get("run/result.json") == nil || predict("run") != scores[1] {
		t.Error("a resume does not finish the upload")
	}
}

func TestAFullDiskIsNoticedAtTheStart(t *testing.T) {
	t.Parallel()
	out := t.TempDir()
	solve := []string{"solve", "logistic", example("wdbc.csv"), "--workers", "0", "--force", "--out", out}
	start(t, solve...).finish(0)
	x, saved := solution(t, out), must(os.ReadFile(filepath.Join(out, result.CheckpointFile)))
	limited := exec.Command("sh", slices.Concat([]string{"-c", `ulimit -f 16; exec "$@" --l2 1`, "sh", binary}, solve)...)
	if log := startCommand(t, limited).finish(1); !strings.Contains(log, "cannot write to "+out) || strings.Contains(log, "Result") {
		t.Error("it solved first, or does not say why")
	}
	if !bytes.Equal(solution(t, out), x) || !bytes.Equal(must(os.ReadFile(filepath.Join(out, result.CheckpointFile))), saved) {
		t.Error("the old run changed")
	}
}
