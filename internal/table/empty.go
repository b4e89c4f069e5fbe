package table

import (
	"errors"
	"path"
	"slices"
	"strings"
)

var parquetExtensions = []string{".parquet", ".parq", ".pq"}

// refuseCut fails for an empty file that cannot be a table of no rows: only text can be that.
// Where no other file shows a binary format, the name is all there is to go by.
func (r *reading) refuseCut() error {
	for _, file := range r.empty {
		title := ""
		if r.format != nil && !r.format.Text {
			title = r.format.Title
		} else if slices.Contains(parquetExtensions, strings.ToLower(path.Ext(r.files[file]))) {
			title = "Parquet"
		}
		if title != "" {
			return r.errorIn(file, errors.New("it is empty, which no whole file in "+title+" format is: write it again, or remove it"))
		}
	}
	return nil
}
