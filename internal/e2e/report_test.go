//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const tag = `<img src=x onerror=alert(1)>`

var foreignReference = regexp.MustCompile(`(?i)<script|<link|<img|url\(|(src|href)="(http|//)|NaN[,"]|Inf[,"]`)

func checkPage(t *testing.T, page string, wants ...string) {
	t.Helper()
	if found := foreignReference.FindString(page); found != "" || len(page) > 2<<20 {
		t.Errorf("the page has %d bytes, and holds %q", len(page), found)
	}
	for _, want := range wants {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestEveryKindOfRunHasAReadableReport(t *testing.T) {
	t.Parallel()
	data, zero := write(t, "data.csv", tag+",y\n1,1\n2,5\n4,4\n"), write(t, "zero.csv", tag+",y\n1,0\n2,0\n")
	compare := []string{"report", "--out", filepath.Join(t.TempDir(), "all.html")}
	for want, c := range map[string]struct {
		status int
		args   []string
	}{
		"Converged":         {0, []string{data}},
		"<dd>0</dd>":        {3, []string{data, "--max-iter", "0"}},
		"reached exactly 0": {0, []string{zero}},
		"Diverged":          {1, []string{data, "--method", "seg", "--gamma", "1e200"}},
		"the residual grew": {1, []string{data, "--method", "eg", "--gamma", "1e3"}},
		"<dd>1000000</dd>":  {3, []string{data, "--method", "dec-polyak-seg-ls", "--batch", "1", "--tol", "0", "--max-iter", "1000000", "--workers", "0"}},
	} {
		out := filepath.Join(t.TempDir(), "<script>")
		start(t, slices.Concat([]string{"solve", "least-squares", "--out", out}, c.args)...).finish(c.status)
		checkPage(t, string(must(os.ReadFile(filepath.Join(out, "report.html")))), want, "<h2>Answer</h2>", "&lt;img src=x", "Where the time went")
		if size := must(os.Stat(filepath.Join(out, "trace.csv"))).Size(); size > 1<<20 {
			t.Errorf("trace.csv has %d bytes", size)
		}
		compare = append(compare, out)
	}
	start(t, compare...).finish(0)
	checkPage(t, string(must(os.ReadFile(compare[2]))), "6 runs compared", "<svg", "&lt;script&gt;")
}

func TestAReportInChromium(t *testing.T) {
	needFull(t, "Chromium")
	t.Parallel()
	out := t.TempDir()
	start(t, "solve", "logistic", write(t, "data.csv", tag+",y\n1,0\n2,1\n3,0\n"), "--workers", "2", "--out", out).finish(0)
	dom, err := exec.Command("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir="+must(os.MkdirTemp(filepath.Dir(binary), "chromium")), "--dump-dom", "file://"+filepath.Join(out, "report.html")).Output()
	check(t, err)
	checkPage(t, string(dom), "<strong>Converged.</strong>", "Residual against passes</text>", "<h2>Answer</h2>", "<td>local-2</td>", "<td>&lt;img src=x onerror=alert(1)&gt;</td>")
}
