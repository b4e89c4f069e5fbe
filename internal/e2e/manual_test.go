//go:build unix

package e2e

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// codeBlocks joins those blocks of a page that are marked with a language.
func codeBlocks(page, language string) (code string) {
	for _, block := range strings.Split(string(must(os.ReadFile(page))), "```"+language+"\n")[1:] {
		lines, _, _ := strings.Cut(block, "```")
		code += lines
	}
	return code
}

// The blocks marked bash need Docker or Slurm, whose scripts have tests of their own.
func TestTheWalkthrough(t *testing.T) {
	t.Parallel()
	dir, page := t.TempDir(), filepath.Join(root, "docs/walkthrough.md")
	check(t, os.Symlink(example(""), filepath.Join(dir, "examples")))
	broker, address := startBroker(t, "127.0.0.1:0")
	broker.kill()
	const onlyABudgetMayFail = "trap '[ $? = 3 ] || exit 1' ERR\n"
	cmd := exec.Command("bash", "-uc", onlyABudgetMayFail+strings.ReplaceAll(codeBlocks(page, "sh"), "127.0.0.1:4222", address)+"wait")
	cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Setpgid: true}
	shell := startCommand(t, cmd, "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"))
	t.Cleanup(func() { _ = syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) }) // a failure leaves its workers behind
	log := shell.finish(0)
	if strings.Count(log, "the same bits") != 2 || !missesAWorker(log) {
		t.Error("the bits differ, or no worker was lost")
	}
	for line := range strings.Lines(codeBlocks(page, "text")) {
		// Times, residuals and the last digits of a prediction depend on the CPU.
		if !strings.Contains(line, "residual") && !strings.Contains(line, "passes") && !strings.Contains(shortened(log), shortened(line)) {
			t.Errorf("the page shows %q, which was not printed", line)
		}
	}
}

func TestTheProgramOnThePageOfTheExecProtocol(t *testing.T) {
	needFull(t, "Python")
	t.Parallel()
	out := t.TempDir()
	start(t, "solve", "exec", "--out", out, "--", python(), "-c", codeBlocks(filepath.Join(root, "docs/exec.md"), "python")).finish(0)
	_, value, _ := strings.Cut(strings.Fields(string(must(os.ReadFile(filepath.Join(out, "solution.csv")))))[1], ",")
	if mean := must(strconv.ParseFloat(value, 64)); math.Abs(mean-3) > 1e-6 {
		t.Errorf("the mean of 1, 2 and 6 is %g", mean)
	}
}

var longNumber = regexp.MustCompile(`(\.\d{9})\d+`)

func shortened(text string) string { return longNumber.ReplaceAllString(text, "$1") }

var (
	fencedCode  = regexp.MustCompile("(?s)```.*?```")
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	localLink   = regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

func prose(page string) string {
	return fencedCode.ReplaceAllString(string(must(os.ReadFile(page))), "")
}

// hasAnchor names headings as GitHub does.
func hasAnchor(page, anchor string) bool {
	return slices.ContainsFunc(heading.FindAllStringSubmatch(prose(page), -1), func(match []string) bool {
		return strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-") == anchor
	})
}

func TestTheLinksOfTheManualLeadSomewhere(t *testing.T) {
	t.Parallel()
	for _, pattern := range []string{"*.md", "docs/*.md", "examples/*/*.md"} {
		for _, page := range must(filepath.Glob(filepath.Join(root, pattern))) {
			for _, link := range localLink.FindAllStringSubmatch(prose(page), -1) {
				target := page
				if link[1] != "" {
					target = filepath.Join(filepath.Dir(page), link[1])
				}
				if !exists(target) || link[2] != "" && !hasAnchor(target, link[2]) {
					t.Errorf("%s links to %s#%s, which is not there", page, link[1], link[2])
				}
			}
		}
	}
}
