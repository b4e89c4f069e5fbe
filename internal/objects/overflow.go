package objects

import (
	"os"
	"sync"
)

// Overflow keeps the blocks that memory lets go in a temporary file, so that they are fetched once.
// It is only a saving: without room on the disk, they are fetched again.
type Overflow struct {
	Dir string // "" is the system's

	mu         sync.RWMutex
	file       *os.File
	places     map[blockKey]int64
	used, room int64
	ended      bool
}

// diskShare leaves three quarters of the free space to the files that a command cannot do without.
const diskShare = 4

// OverflowTo says where the blocks of ReadAt go once memory is full.
func (o *Object) OverflowTo(overflow *Overflow) { o.overflow.Store(overflow) }

func (f *Overflow) keep(key blockKey, content []byte) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ended || f.file == nil && !f.create() {
		return
	}
	if f.used+key.size() > f.room {
		clear(f.places)
		f.used = 0
	}
	if _, err := f.file.WriteAt(content, f.used); err != nil {
		f.end()
		return
	}
	f.places[key], f.used = f.used, f.used+key.size()
}

// create leaves the file with no name, so that a killed process leaves nothing behind.
func (f *Overflow) create() bool {
	file, err := os.CreateTemp(f.Dir, ".polyak-*")
	if err == nil {
		_ = os.Remove(file.Name())
		f.file, f.places, f.room = file, map[blockKey]int64{}, freeBytes(file)/diskShare
	}
	if f.room < blockSize {
		f.end()
	}
	return !f.ended
}

// read fills p from within a block, and reports whether it could.
func (f *Overflow) read(key blockKey, p []byte, within int64) bool {
	if f == nil {
		return false
	}
	f.mu.RLock()
	defer f.mu.RUnlock()
	place, kept := f.places[key]
	if !kept {
		return false
	}
	_, err := f.file.ReadAt(p, place+within)
	return err == nil
}

// Close frees the disk. The objects can still be read.
func (f *Overflow) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.end()
	return nil
}

func (f *Overflow) end() {
	if f.file != nil {
		_ = f.file.Close()
		_ = os.Remove(f.file.Name()) // where an open file cannot be removed
	}
	f.file, f.places, f.ended = nil, nil, true
}
