//go:build unix

package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func compressed(text string, open func(io.Writer) io.WriteCloser) string {
	var out bytes.Buffer
	w := open(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func csvForms(plain string) map[string]string {
	lines := strings.Split(strings.TrimSuffix(plain, "\n"), "\n")
	each := func(change func(i int, line string) string) string {
		var text strings.Builder
		for i, line := range lines {
			text.WriteString(change(i, line) + "\n")
		}
		return text.String()
	}
	indexed := func(header, format string) string {
		return each(func(i int, line string) string {
			if i == 0 {
				return header + line
			}
			return fmt.Sprintf(format, i) + line
		})
	}
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
	european := replace(",", ";", ".", ",", "\n", "\r\n")
	return map[string]string{
		"semicolons": replace(",", ";"), "tabs": replace(",", "\t"), "decimal commas": european, "tabs and decimal commas": replace(",", "\t", ".", ","),
		"no header": plain[len(lines[0])+1:], "title": "Tumours, by diagnosis\n\n" + plain, "padded title": "Tumours" + strings.Repeat(",", 31) + "\n" + plain,
		"quotes": each(func(_ int, line string) string { return `"` + strings.ReplaceAll(line, ",", `","`) + `"` }),
		"CRLF":   replace("\n", "\r\n"), "CR": replace("\n", "\r"), "no last newline": strings.TrimSuffix(plain, "\n"),
		"empty rows": replace("\n", "\n\n,,,\n"), "padding": replace(",", " ,  ", "\n", " \n"), "trailing commas": replace("\n", ",\n"),
		"pandas index": indexed(",", "%d,"), "R index": indexed(`"",`, `"%d",`), "R table": indexed("", `"%d",`),
		"byte-order mark": "\ufeff" + plain, "Windows-1252": must(charmap.Windows1252.NewEncoder().String(european)),
		"UTF-16LE": must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(replace(",", "\t"))),
		"UTF-16BE": must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(plain)),
		"gzip":     compressed(plain, func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) }),
		"xz":       compressed(plain, func(w io.Writer) io.WriteCloser { return must(xz.NewWriter(w)) }),
		"zstd":     compressed(plain, func(w io.Writer) io.WriteCloser { return must(zstd.NewWriter(w)) }),
	}
}

func TestEveryFormOfATableGivesTheSameBits(t *testing.T) {
	t.Parallel()
	lines := strings.Split(strings.TrimSpace(string(must(os.ReadFile(example("wdbc.csv"))))), "\n")
	plain := "café," + lines[0] + "\n"
	for i, line := range lines[1:] {
		plain += []string{"Zürich", "São Paulo", "Oslo"}[i%3] + "," + line + "\n"
	}
	solve := func(t *testing.T, stdin string, data ...string) string {
		cmd := exec.Command(binary, slices.Concat([]string{"solve", "logistic", "--out", t.TempDir()}, data)...)
		cmd.Stdin = strings.NewReader(stdin)
		startCommand(t, cmd).finish(0)
		return cmd.Args[4]
	}
	want := solve(t, "", write(t, "plain.csv", plain))
	for name, text := range csvForms(plain) {
		t.Run(name, func(t *testing.T) {
			got := solve(t, "", write(t, "data", text))
			sameSolution(t, got, want)
			if names := string(must(os.ReadFile(filepath.Join(got, "solution.csv")))); !strings.Contains(names, "café=Zürich") && name != "no header" {
				t.Errorf("the names were lost:\n%.200s", names)
			}
		})
	}
	header, rows, _ := strings.Cut(plain, "\n")
	half := strings.Index(rows[len(rows)/2:], "\n") + len(rows)/2 + 1
	sameSolution(t, solve(t, header+"\n"+rows[:half], "-", write(t, "rest.csv", header+"\n"+rows[half:])), want)
	t.Run("bzip2", func(t *testing.T) {
		needFull(t, "bzip2")
		sameSolution(t, solve(t, run(t, "bzip2", "-c", write(t, "plain.csv", plain)), "-"), want)
	})
}

func TestAnyWorkersThreadsAndKernelGiveTheSameBits(t *testing.T) {
	t.Parallel()
	for _, data := range []string{example("wdbc.csv"), sparseData(t, 400, narrow), write(t, "tiny.csv", "1,2,0\n2,1,1\n3,5,0\n")} {
		for _, method := range []string{"polyak-eg-ls", "dec-polyak-seg-ls"} {
			j := newJob(t, "auc", data, "--method", method, "--max-iter", "20")
			for _, setting := range [][3]string{{"0", "1"}, {"1", "2"}, {"2", "1"}, {"3", "2"}, {"7", "1", "go"}} {
				args := slices.Concat([]string{"solve", "auc", data, "--out", j.out, "--force", "--workers", setting[0], "--threads", setting[1]}, j.flags)
				j.verify(startCommand(t, exec.Command(binary, args...), "POLYAK_KERNEL="+setting[2]))
			}
		}
	}
}

const saveEveryDtype = `
import sys, numpy as np
rng = np.random.default_rng(0)
X, y = rng.integers(0, 100, (40, 3)), rng.integers(0, 2, 40)
for i, dtype in enumerate("<f8 >f8 <f4 >f2 g <i8 >i4 <i2 i1 >u8 <u4 >u2 u1".split()):
    save = np.savez if i % 2 else np.savez_compressed
    for order in "CF":
        save(f"{sys.argv[1]}/{i}{order}.npz", X=X.astype(dtype, order=order), y=y.astype([dtype, bool, str][i % 3]))
`

const loadSolution = `
import io, sys, numpy as np
saved = io.BytesIO()
np.save(saved, np.load(sys.argv[1]))
assert saved.getvalue() == open(sys.argv[1], "rb").read()
`

func TestFilesFromNumPyItself(t *testing.T) {
	needFull(t, "Python with NumPy")
	t.Parallel()
	dir := t.TempDir()
	run(t, python(), "-c", saveEveryDtype, dir)
	paths := must(filepath.Glob(filepath.Join(dir, "*.npz")))
	for _, path := range paths {
		start(t, "solve", "logistic", path, "--out", path+".run").finish(0)
		sameSolution(t, path+".run", paths[0]+".run")
	}
	run(t, python(), "-c", loadSolution, filepath.Join(paths[25]+".run", "x.npy"))
}
