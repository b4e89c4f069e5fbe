package report

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/result"
)

func TestOtherSolutionsAreMentionedOnlyWhereFound(t *testing.T) {
	for _, unique := range []*bool{nil, new(bool)} {
		dir := t.TempDir()
		record, page := &result.Record{Status: "converged", Unique: unique}, filepath.Join(dir, result.ReportFile)
		if err := record.Write(dir); err != nil {
			t.Fatal(err)
		} else if err := WriteRuns(page, []Run{{Record: record}}); err != nil {
			t.Fatal(err)
		}
		for file, words := range map[string]string{result.RecordFile: `"unique": false`, result.ReportFile: "not unique"} {
			if text, err := os.ReadFile(filepath.Join(dir, file)); err != nil || strings.Contains(string(text), words) != (unique != nil) {
				t.Errorf("%s is wrong about %q, with Unique %v; error %v", file, words, unique, err)
			}
		}
	}
}
