package table

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestNoPartOfALoggedTableIsReadOnItsOwn(t *testing.T) {
	const part = "x,y\n1,0\n2,1\n"
	for log, title := range map[string]string{
		"_delta_log/00000000000000000000.json": "a Delta Lake table", ".hoodie/hoodie.properties": "a Hudi table",
		"metadata/00001-9c12d441.gz.metadata.json": "an Iceberg table", "_spark_metadata/0": "a Spark streaming table",
		"metadata/survey.metadata.json": "",
	} {
		dir := writeFolder(t, map[string]string{"t/" + log: "", "t/a": part, "t/b": part, "t/2024/k=1/c": part, "t2/a": part, "links/a": part})
		for link, target := range map[string]string{"links/b": "t/a", "year": "t/2024"} {
			if err := os.Symlink(filepath.Join(dir, target), filepath.Join(dir, link)); err != nil {
				t.Skip("no symbolic links here:", err)
			}
		}
		for _, c := range [][2]string{
			{"", "t/a"}, {"", "t/a t/b"}, {"", "t2/a t/b"}, {"", "t/2024"}, {"", "t/2024/k=1/"}, {"", "t/2024/k=1/c"},
			{"", "links"}, {"", "links/b"}, {"", "year"}, {"t/2024", "."}, {"year", "../a"},
		} {
			t.Chdir(filepath.Join(dir, c[0]))
			data, err := Read(t.Context(), strings.Fields(c[1]), Options{})
			if err == nil {
				err = data.Close()
			}
			if title == "" && err != nil || title != "" && !strings.Contains(fmt.Sprint(err), string(filepath.Separator)+"t is "+title) {
				t.Errorf("%s, %q: got %v", log, c, err)
			}
		}
		if data, err := Read(t.Context(), []string{filepath.Join(dir, "t2")}, Options{}); err != nil || data.Close() != nil {
			t.Errorf("beside %s: %v", log, err)
		}
	}
}
