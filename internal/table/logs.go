package table

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/table/delta"
)

// loggedTable is a kind of table that keeps files which are deleted or not yet committed. Only its log tells which.
type loggedTable struct {
	title, advice string

	log   string         // the folder, at the table's root
	entry *regexp.Regexp // what must lie in it, if its name alone proves nothing
	usual []string       // names in it to ask for, where it may not be listed
}

const exportAdvice = "export the table as plain Parquet to another folder, and give that"

var loggedTables = []*loggedTable{
	{
		title: "a Delta Lake table", advice: "give the table's own folder, which is read through the log", log: delta.LogFolder,
		usual: []string{"_last_checkpoint", "00000000000000000000.json"},
	},
	{
		title: "an Iceberg table", advice: exportAdvice, log: "metadata", usual: []string{"version-hint.text"},
		entry: regexp.MustCompile(`^(v\d+|\d+(-.+)?|[0-9a-f-]{36})(\.gz)?\.metadata\.json`),
	},
	{title: "a Hudi table", advice: exportAdvice, log: ".hoodie", usual: []string{"hoodie.properties"}},
	{title: "a Spark streaming table", advice: exportAdvice, log: "_spark_metadata", usual: []string{"0"}},
}

func (t *loggedTable) refusal(root string) error {
	return fmt.Errorf("%s is %s, and only its log tells which files hold its rows: %s", root, t.title, t.advice)
}

func (t *loggedTable) isEntry(e fs.DirEntry) bool {
	return t.entry == nil || t.entry.MatchString(e.Name())
}

// isAt reports whether a folder, on a disk or in a bucket, is the root of such a table.
func (t *loggedTable) isAt(ctx context.Context, root string) (bool, error) {
	if !objects.IsURL(root) {
		log := filepath.Join(root, t.log)
		if info, err := os.Stat(log); err != nil || !info.IsDir() {
			return false, nil
		} else if t.entry == nil {
			return true, nil
		}
		entries, _ := os.ReadDir(log) // what cannot be read proves nothing
		return slices.ContainsFunc(entries, t.isEntry), nil
	}
	client, at, err := objects.Resolve(root)
	if err != nil {
		return false, err
	}
	log := at.Join(t.log)
	entries, err := client.List(ctx, log)
	if err == nil || objects.IsOutage(err) {
		return slices.ContainsFunc(entries, t.isEntry), err
	}
	// Reading an object takes no right to list the folders above it.
	for _, name := range t.usual {
		if object, err := client.Open(ctx, log.Join(name)); err == nil {
			return true, object.Close()
		} else if objects.IsOutage(err) {
			return false, err
		}
	}
	return false, context.Cause(ctx)
}

// refuseLog fails if name, which a walk has met in the folder root, is the log of a table.
func refuseLog(ctx context.Context, root, name string) (err error) {
	for _, t := range loggedTables {
		found := name == t.log
		if found && t.entry != nil {
			found, err = t.isAt(ctx, root)
		}
		if found {
			return t.refusal(root)
		}
	}
	return err
}

// plainFolders are those known to be no root of a logged table, so that the files of a glob ask once.
type plainFolders map[string]bool

// refusePart fails for a file or folder that lies in a logged table, however deep.
func (plain plainFolders) refusePart(ctx context.Context, name string) error {
	for _, root := range foldersAbove(name) {
		if plain[root] {
			continue
		}
		for _, t := range loggedTables {
			if found, err := t.isAt(ctx, root); err != nil {
				return err
			} else if found {
				return fmt.Errorf("%s cannot be read on its own: %w", name, t.refusal(root))
			}
		}
		plain[root] = true
	}
	return nil
}

// foldersAbove lists them from the nearest. On a disk they are those above what a link leads to.
func foldersAbove(name string) (folders []string) {
	if objects.IsURL(name) {
		for name = strings.TrimSuffix(name, "/"); ; folders = append(folders, name) {
			if name = name[:max(0, strings.LastIndex(name, "/"))]; !objects.IsURL(name) {
				return folders
			}
		}
	}
	// The working folder may be a link too, so it is resolved before any .. is taken from it.
	if here, err := os.Getwd(); err == nil && !filepath.IsAbs(name) {
		name = here + string(filepath.Separator) + name
	}
	name, err := filepath.EvalSymlinks(name)
	for err == nil && filepath.Dir(name) != name {
		name = filepath.Dir(name)
		folders = append(folders, name)
	}
	return folders
}
