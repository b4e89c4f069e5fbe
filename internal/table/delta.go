package table

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/table/delta"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// listDelta lists the files that the log of a Delta table names, or none if the folder is no such table.
func listDelta(ctx context.Context, folder fs.FS, locate func(inside string) string) (files []tableFile, _ error) {
	entries, _ := fs.ReadDir(folder, ".") // a walk tells what is wrong with it
	if !slices.ContainsFunc(entries, isDeltaLog) {
		return nil, nil
	}
	// Beside another log, this one may be a translation that lags behind.
	for _, entry := range slices.DeleteFunc(entries, isDeltaLog) {
		if err := refuseLog(ctx, locate("."), entry.Name()); err != nil {
			return nil, err
		}
	}
	table, err := delta.Read(ctx, folder, locate)
	if err != nil {
		return nil, err
	}
	for _, file := range table.Files {
		f := tableFile{path: locate(file.Path), delta: table, loggedSize: file.Size}
		for i, value := range file.Values {
			if value == hiveNull {
				value = ""
			}
			f.partitions = append(f.partitions, partition{table.Keys[i], strings.TrimSpace(value)})
		}
		files = append(files, f)
	}
	return files, nil
}

func isDeltaLog(entry fs.DirEntry) bool { return entry.Name() == delta.LogFolder }

// checkLogged holds a file of a Delta table to the size and the columns that its log gives.
func (f tableFile) checkLogged(in *raw.Input, reader raw.Reader) error {
	if f.delta == nil {
		return nil
	}
	stored := reader.Head().Stored
	if stored == nil {
		return errors.New("it is a file of a Delta table, and is not in Parquet format")
	}
	whole, err := in.Seekable()
	if err != nil {
		return err
	} else if f.loggedSize > 0 && whole.Size() != f.loggedSize {
		return fmt.Errorf("it has %d bytes, and the log of its Delta table says %d: restore the file that was committed", whole.Size(), f.loggedSize)
	}
	return f.delta.CheckColumns(stored)
}

// keepLabelOffKeys offers other default labels, last first, if a file of a Delta table stores its partition columns at the end.
func (f tableFile) keepLabelOffKeys(head *raw.Head) {
	if f.delta == nil {
		return
	}
	if own := f.delta.WithoutKeys(head.Names); len(own) > 0 && own[len(own)-1] != head.Names[len(head.Names)-1] {
		slices.Reverse(own)
		head.Labels = own
	}
}
