//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	needsAClone = regexp.MustCompile(`(?i)clone|\bgo (run|install|test)|<!--`)
	sourcePath  = regexp.MustCompile(`(\./|\b(cmd|deploy|docs|examples|internal|python|scripts)/)[\w./-]*\w`)
)

// followArchiveREADME checks that the README in dir names only what dir holds, and runs its commands there.
func followArchiveREADME(t *testing.T, dir string) {
	text := string(must(os.ReadFile(filepath.Join(dir, "README.md"))))
	if found := needsAClone.FindString(text); found != "" {
		t.Fatalf("the README speaks of %q", found)
	}
	for _, path := range sourcePath.FindAllString(text, -1) {
		if !exists(dir, path) {
			t.Fatalf("the README names %s, which the archive lacks", path)
		}
	}
	cmd := exec.Command("bash", "-euxc", codeBlocks(filepath.Join(dir, "README.md"), "sh"))
	cmd.Dir = dir
	if log := startCommand(t, cmd).finish(0); !strings.Contains(log, "converged: ") {
		t.Error("none of its runs converged")
	}
}

func TestTheREADMEOfAnArchiveNeedsNoClone(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for name, target := range map[string]string{"polyak": binary, "docs": filepath.Join(root, "docs"), "examples": example("")} {
		check(t, os.Symlink(target, filepath.Join(dir, name)))
	}
	check(t, os.WriteFile(filepath.Join(dir, "README.md"), []byte(run(t, filepath.Join(root, "scripts/release.sh"), "--readme")), 0o644))
	followArchiveREADME(t, dir)
}

func TestAReleaseRefusesAREADMEWithWrongMarkers(t *testing.T) {
	t.Parallel()
	const opening = "<!-- archive opening -->\n"
	for readme, want := range map[string]string{
		opening + "Try `go run .`\n":  "README.md:2: this needs a clone",
		opening + "<!-- /clone -->\n": "do not pair up",
		opening + "<!-- clone -->\n":  "unclosed",
		"# polyak\n":                  "missing",
	} {
		scripts := filepath.Join(filepath.Dir(write(t, "README.md", readme)), "scripts")
		check(t, os.Mkdir(scripts, 0o755))
		check(t, os.Symlink(filepath.Join(root, "scripts/release.sh"), filepath.Join(scripts, "release.sh")))
		if log := startCommand(t, exec.Command(filepath.Join(scripts, "release.sh"), "--readme")).finish(1); !strings.Contains(log, want) {
			t.Errorf("for %q it printed %q, want %q", readme, log, want)
		}
	}
}
