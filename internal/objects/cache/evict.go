package cache

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

type resident struct {
	path string
	size int64
	used time.Time
}

// makeRoom evicts the least recently used copies, other than keep, until size more bytes fit.
func (c *Cache) makeRoom(size int64, keep string) error {
	residents, err := c.residents()
	if err != nil {
		return err
	}
	excess := size - c.Limit
	for _, r := range residents {
		excess += r.size
	}
	if excess <= 0 {
		return nil
	}
	for i, r := range residents {
		if marker, err := os.Stat(r.path + markerSuffix); err == nil {
			residents[i].used = marker.ModTime()
		}
	}
	slices.SortFunc(residents, func(a, b resident) int { return a.used.Compare(b.used) })
	for _, r := range residents {
		if r.path != keep && evict(r.path) {
			if excess -= r.size; excess <= 0 {
				return nil
			}
		}
	}
	return ErrUnavailable
}

// residents passes over whatever else a user keeps in the folder.
func (c *Cache) residents() (found []resident, err error) {
	entries, err := os.ReadDir(c.Dir)
	for _, entry := range entries {
		name, isCopy := strings.CutSuffix(entry.Name(), copySuffix)
		if !isCopy || len(name) != nameLength || strings.Trim(name, "0123456789abcdef") != "" || !entry.Type().IsRegular() {
			continue
		}
		if info, err := entry.Info(); err == nil {
			found = append(found, resident{filepath.Join(c.Dir, entry.Name()), info.Size(), info.ModTime()})
		}
	}
	return found, err
}

// evict reports whether it freed the copy's space. The folder must be locked.
func evict(path string) bool {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return false
	}
	locked, _ := tryLock(file, exclusive)
	emptied := locked && file.Truncate(0) == nil
	unlock(file)
	if _ = file.Close(); emptied {
		_ = os.Remove(path)
		_ = os.Remove(path + markerSuffix)
	}
	return emptied
}
