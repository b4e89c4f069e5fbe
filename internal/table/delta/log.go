package delta

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strconv"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

const lastCheckpoint = "_last_checkpoint"

var (
	versioned = regexp.MustCompile(`^(\d{20})\.(.+)$`)
	multiPart = regexp.MustCompile(`^checkpoint\.\d{10}\.(\d{10})\.parquet$`)
	uuidNamed = regexp.MustCompile(`^checkpoint\.[0-9a-fA-F-]{36}\.(json|parquet)$`)
)

// log is a listing of the log's folder.
type log struct {
	folder  fs.FS
	locate  func(inside string) string
	entries map[string]fs.DirEntry
}

func listLog(folder fs.FS, locate func(string) string) (*log, error) {
	l := &log{folder, locate, map[string]fs.DirEntry{}}
	entries, err := fs.ReadDir(folder, LogFolder)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", locate(LogFolder), raw.Unreadable(err))
	}
	for _, entry := range entries {
		l.entries[entry.Name()] = entry
	}
	return l, nil
}

// segment names the parts of the newest whole checkpoint, if there is one, and all commits after it.
func (l *log) segment() (checkpoint, commits []string, _ error) {
	latest, err := l.promisedVersion()
	if err != nil {
		return nil, nil, err
	}
	base, newestV2 := int64(-1), int64(-1)
	for _, name := range slices.Sorted(maps.Keys(l.entries)) {
		match := versioned.FindStringSubmatch(name)
		if match == nil {
			continue
		}
		version, err := strconv.ParseInt(match[1], 10, 63)
		if err != nil {
			return nil, nil, fmt.Errorf("%s: its version is out of range", l.path(name))
		}
		var whole []string
		switch kind := match[2]; {
		case kind == "json":
		case kind == "checkpoint.parquet":
			whole = []string{name}
		case multiPart.MatchString(kind):
			whole = l.partsFrom(name, version, multiPart.FindStringSubmatch(kind)[1])
		case uuidNamed.MatchString(kind):
			newestV2 = version
		default: // checksums, compacted commits and temporary files
			continue
		}
		if latest = max(latest, version); whole != nil {
			base, checkpoint = version, whole
		}
	}
	for version := base + 1; version <= max(latest, 0); version++ {
		name := fmt.Sprintf("%020d.json", version)
		if l.entries[name] == nil && version <= newestV2 {
			return nil, nil, fmt.Errorf("%s: %w", l.locate("."), unsupported(v2Checkpoints))
		} else if l.entries[name] == nil {
			return nil, nil, fmt.Errorf("%s is a Delta Lake table with a gap in its log: %s is missing, and no whole checkpoint covers version %d", l.locate("."), l.path(name), version)
		}
		commits = append(commits, name)
	}
	return checkpoint, commits, nil
}

// partsFrom returns a multi-part checkpoint if name is its first part, and its writer got to the end.
func (l *log) partsFrom(name string, version int64, count string) (parts []string) {
	total, _ := strconv.ParseInt(count, 10, 64) // ten digits
	for i := range total {
		part := fmt.Sprintf("%020d.checkpoint.%010d.%s.parquet", version, i+1, count)
		if l.entries[part] == nil || i == 0 && part != name {
			return nil
		}
		parts = append(parts, part)
	}
	return parts
}

// promisedVersion is the one that _last_checkpoint names, or -1. The listing finds the checkpoints,
// but only this shows that a log has lost its end.
func (l *log) promisedVersion() (int64, error) {
	if l.entries[lastCheckpoint] == nil {
		return -1, nil
	}
	text, err := fs.ReadFile(l.folder, LogFolder+"/"+lastCheckpoint)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", l.path(lastCheckpoint), raw.Unreadable(err))
	}
	hint := struct{ Version int64 }{-1}
	_ = json.Unmarshal(text, &hint) // it is overwritten in place, so it may be seen half written
	return hint.Version, nil
}

func (l *log) path(name string) string { return l.locate(LogFolder + "/" + name) }

// replay applies one file of the log.
func (l *log) replay(ctx context.Context, name string, read func(context.Context, *raw.Input) ([]action, error), state *snapshot) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	var scratch raw.Scratch
	var actions []action
	listed, _ := l.entries[name].Info() // opening the file tells what is wrong with it
	in, err := raw.OpenListed(l.path(name), listed, nil, &scratch)
	if err == nil {
		actions, err = read(ctx, in)
		in.Close()
	}
	if err = errors.Join(err, scratch.Close()); err == nil {
		err = state.apply(actions)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", l.path(name), err)
	}
	return nil
}
