package sim

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Each mutant takes one safeguard out of the real code, which the seeds must notice.
func TestTheSeedsCatchEachMutant(t *testing.T) {
	if os.Getenv("POLYAK_TEST_FULL") == "" {
		t.Skip("rebuilds the simulator for each mutant: set POLYAK_TEST_FULL=1")
	}
	for name, m := range map[string]struct{ file, old, mutated string }{
		"a shard is trusted after a sum": {"reduce/engine.go", "Store.Revision(i) != revision,", "Store.Revision(i) < revision,"},
		"a late sum is waited for":       {"cluster/chase.go", "trouble && c.offer(timely)", "false && c.offer(timely)"},
		"speed is not measured":          {"cluster/pace.go", "if changed && c.plan != nil {", "if changed && false {"},
		"tenure survives a freeze":       {"cluster/tenure.go", "c.real-c.echoed > lapse", "c.real-c.echoed > lapse<<20"},
		"set aside is for ever":          {"cluster/pace.go", "	c.startProbe()\n", ""},
		"windows never widen":            {"cluster/pace.go", "	c.widen()\n", ""},
		"a smaller payload goes unseen":  {"cluster/chase.go", " || c.leastPayload() < s.payload", ""},
		"a task loses its input":         {"cluster/session.go", "s.job = reduce.Job{}\n", "_ = s\n"},
		"a freeze counts as silence":     {"cluster/coordinator.go", "min(max(now-c.real, 0), longestStep)", "max(now-c.real, 0)"},
		"a second Hello changes nothing": {"cluster/members.go", "c.plan = nil // it may", "// it may"},
		"any plan's Want is answered":    {"cluster/session.go", "\tcase l.plan != s.duties.plan:\n", ""},
		"an outage is a sum's time":      {"cluster/plan.go", "k.took - max(", "k.took - 0*max("},
		"the dead are a false alarm":     {"cluster/pace.go", "answering > (c.live+1)/2", "answering*0+len(overtaken) > (c.live+1)/2"},
		"a relay is waited for":          {"cluster/chase.go", "trouble && s.first.relayed && !s.flattened", "false"},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join("..", m.file)
			source, err := os.ReadFile(path)
			if err != nil || strings.Count(string(source), m.old) != 1 {
				t.Fatalf("%s does not have %q once: %v", m.file, m.old, err)
			}
			output, _ := testMutant(t, path, strings.Replace(string(source), m.old, m.mutated, 1), "-run", "TestSeeds", ".", "-seeds", "2000")
			if _, failure, caught := strings.Cut(output, ": seed "); caught {
				t.Logf("seed %.150s", failure)
			} else {
				t.Errorf("no seed failed:\n%s", output)
			}
		})
	}
}

// testMutant runs go test with another text in place of one file.
func testMutant(t *testing.T, path, text string, args ...string) (output string, passed bool) {
	path, _ = filepath.Abs(path)
	mutant, overlay := filepath.Join(t.TempDir(), "mutant.go"), filepath.Join(t.TempDir(), "overlay.json")
	replacements, _ := json.Marshal(map[string]any{"Replace": map[string]string{path: mutant}})
	if os.WriteFile(mutant, []byte(text), 0o644) != nil || os.WriteFile(overlay, replacements, 0o644) != nil {
		t.Fatal("cannot write the mutant")
	}
	printed, err := exec.Command("go", append([]string{"test", "-vet=off", "-overlay", overlay}, args...)...).CombinedOutput()
	if strings.Contains(string(printed), "[build failed]") {
		t.Fatalf("the mutant does not compile:\n%s", printed)
	}
	return string(printed), err == nil
}
