package table

import (
	"context"
	"errors"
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
		f := tableFile{path: locate(file.Path), delta: table}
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

// checkSchema holds a file of a Delta table to the columns that its log gives.
func (f tableFile) checkSchema(reader raw.Reader) error {
	if f.delta == nil {
		return nil
	} else if stored := reader.Head().Stored; stored != nil {
		return f.delta.CheckColumns(stored)
	}
	return errors.New("it is a file of a Delta table, and is not in Parquet format")
}
