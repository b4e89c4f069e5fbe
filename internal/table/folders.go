package table

import (
	"context"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/table/delta"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// tableFile is a file to read, with the key=value folders that it lies in.
type tableFile struct {
	path       string
	partitions []partition  // below the path that was given
	above      []partition  // in that path itself
	listed     fs.FileInfo  // nil unless it was found in a folder
	delta      *delta.Table // nil unless its log named the file
	loggedSize int64        // 0 unless that log gives it
}

// hiveNull is the value of a partition whose key is missing.
const hiveNull = "__HIVE_DEFAULT_PARTITION__"

// expandFolders puts the files of each folder in its place.
func expandFolders(ctx context.Context, paths []string) (files []tableFile, _ error) {
	plain := plainFolders{}
	for _, name := range paths {
		folder, locate, err := openFolder(name)
		if err == nil && name != "-" {
			err = plain.refusePart(ctx, name)
		}
		found := []tableFile{{path: name}}
		if folder != nil && err == nil {
			found, err = listFolder(ctx, folder, locate)
		}
		if err != nil {
			return nil, err
		}
		given := path.Clean(filepath.ToSlash(name))
		if folder == nil {
			given = path.Dir(given)
		}
		above := partitionsOf(given)
		for _, f := range found {
			if f.listed != nil && f.listed.Mode()&fs.ModeSymlink != 0 {
				if err := plain.refusePart(ctx, f.path); err != nil {
					return nil, err
				}
			}
			f.above = above
			files = append(files, f)
		}
	}
	return files, nil
}

// openFolder returns no folder for what is a file or an object.
func openFolder(name string) (folder fs.FS, locate func(inside string) string, err error) {
	if objects.IsURL(name) {
		client, at, err := objects.Resolve(name)
		if err == nil {
			folder, err = client.Folder(context.Background(), at)
		}
		return folder, func(inside string) string { return strings.TrimSuffix(at.Join(inside).String(), "/.") }, err
	}
	if info, err := os.Stat(name); name == "-" || err != nil || !info.IsDir() {
		return nil, nil, nil
	}
	return os.DirFS(name), func(inside string) string { return filepath.Join(name, inside) }, nil
}

// listFolder lists the files of one table in the order of their names. locate turns a path
// within the folder into one that can be opened and shown.
func listFolder(ctx context.Context, folder fs.FS, locate func(inside string) string) (files []tableFile, _ error) {
	if logged, err := listDelta(ctx, folder, locate); logged != nil || err != nil {
		return logged, err
	}
	err := fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil && objects.IsURL(locate(name)) {
			return err // which names its object
		} else if err != nil {
			return fmt.Errorf("%s: %w", locate(name), raw.Unreadable(err))
		}
		if err := refuseLog(ctx, locate(path.Dir(name)), path.Base(name)); err != nil {
			return err
		}
		switch base := path.Base(name); {
		case name != "." && isMarker(base, entry.IsDir()):
			if entry.IsDir() {
				return fs.SkipDir
			}
		case entry.IsDir():
			// Some tools mark a folder in a bucket with an empty object of its name.
			if last := len(files) - 1; last >= 0 && files[last].path == locate(name) && files[last].listed != nil && files[last].listed.Size() == 0 {
				files = files[:last]
			}
		case base == "manifest.json":
			return fmt.Errorf("%s is a folder of shards: give data files here", locate(path.Dir(name)))
		case strings.HasPrefix(base, "shard-") && strings.HasSuffix(base, ".bin"):
			return fmt.Errorf("%s has shards, but no manifest.json: give data files, or a folder made by `polyak shard`", locate(path.Dir(name)))
		default:
			listed, _ := entry.Info() // opening the file tells what is wrong with it
			files = append(files, tableFile{path: locate(name), listed: listed, partitions: partitionsOf(path.Dir(name))})
		}
		return nil
	})
	if err != nil {
		return nil, err
	} else if len(files) == 0 {
		return nil, fmt.Errorf("%s has no manifest.json and no data files: give data files, or a folder made by `polyak shard`", locate("."))
	}
	for _, f := range files {
		if !slices.EqualFunc(f.partitions, files[0].partitions, func(a, b partition) bool { return a.key == b.key }) {
			return nil, fmt.Errorf("%s and %s lie in folders with different partition keys", files[0].path, f.path)
		}
	}
	return files, nil
}

// isMarker reports whether a name is that of a writer's bookkeeping. A partition key may start with _.
func isMarker(name string, isFolder bool) bool {
	if isFolder && strings.Contains(name, "=") && name[0] != '.' {
		return false
	}
	return name[0] == '.' || name[0] == '_' || strings.HasSuffix(name, ".crc") || strings.HasSuffix(name, "_$folder$")
}

func partitionsOf(folder string) (partitions []partition) {
	for name := range strings.SplitSeq(folder, "/") {
		if key, value, found := strings.Cut(name, "="); found && key != "" {
			if value == hiveNull {
				value = ""
			}
			partitions = append(partitions, partition{unescape(key), strings.TrimSpace(unescape(value))})
		}
	}
	return partitions
}

// unescape leaves a name as it is if its percent signs are no escapes.
func unescape(name string) string {
	if plain, err := url.PathUnescape(name); err == nil {
		return plain
	}
	return name
}
