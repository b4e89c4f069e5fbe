package delta

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/table/parquet"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// readCommit reads an action from each line.
func readCommit(_ context.Context, in *raw.Input) (actions []action, _ error) {
	for number, ended := 1, false; !ended; number++ {
		line, err := in.ReadBytes('\n')
		if ended = errors.Is(err, io.EOF); err != nil && !ended {
			return nil, raw.Unreadable(err)
		} else if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		var a action
		if err := json.Unmarshal(line, &a); err != nil {
			return nil, raw.Unreadable(fmt.Errorf("line %d: %w", number, err))
		}
		actions = append(actions, a)
	}
	if actions == nil {
		return nil, raw.Unreadable(errors.New("it has no actions"))
	}
	return actions, nil
}

// readCheckpoint leaves out the removes, which there only serve VACUUM.
func readCheckpoint(ctx context.Context, in *raw.Input) (actions []action, _ error) {
	file, err := parquet.OpenNested(in)
	if err != nil {
		return nil, err
	}
	c := &checkpoint{ctx: ctx, file: file}
	paths, values, vectors := c.column("add.path"), c.mapColumn("add.partitionValues"), c.column("add.deletionVector.storageType")
	sizes := c.column("add.size")
	for row, path := range paths {
		add := &fileAction{Path: path[0], PartitionValues: values(row)}
		add.Size, _ = strconv.ParseInt(strings.Join(sizes[row], ""), 10, 64) // 0 is not checked
		if vectors[row] != nil {
			add.DeletionVector = &struct{}{}
		}
		actions = append(actions, action{Add: add})
	}
	providers, keys, settings := c.column("metaData.format.provider"), c.column("metaData.partitionColumns"), c.mapColumn("metaData.configuration")
	for row, schema := range c.column("metaData.schemaString") {
		m := &metadata{SchemaString: schema[0], PartitionColumns: keys[row], Configuration: settings(row)}
		m.Format.Provider = strings.Join(providers[row], "")
		actions = append(actions, action{MetaData: m})
	}
	features := c.column("protocol.readerFeatures")
	for row, text := range c.column("protocol.minReaderVersion") {
		version, _ := strconv.Atoi(text[0]) // 0 is refused
		actions = append(actions, action{Protocol: &protocol{version, features[row]}})
	}
	if len(c.column("sidecar.path")) > 0 {
		return nil, unsupported(v2Checkpoints)
	}
	return actions, c.err
}

// checkpoint reads columns until one fails. One that the file lacks is null throughout.
type checkpoint struct {
	ctx  context.Context
	file *parquet.Nested
	err  error
}

func (c *checkpoint) leaves(path string, count int) (leaves []parquet.Leaf) {
	if c.err == nil {
		leaves, c.err = c.file.Leaves(c.ctx, path)
	}
	if len(leaves) == count {
		return leaves
	} else if leaves != nil {
		c.err = fmt.Errorf("its column %q is not of the type that the Delta protocol gives it", path)
	}
	return make([]parquet.Leaf, count)
}

func (c *checkpoint) column(path string) parquet.Leaf { return c.leaves(path, 1)[0] }

func (c *checkpoint) mapColumn(path string) func(row int) map[string]string {
	leaves := c.leaves(path, 2)
	return func(row int) map[string]string {
		keys, values, pairs := leaves[0][row], leaves[1][row], map[string]string{}
		if len(keys) != len(values) {
			c.err = raw.Unreadable(fmt.Errorf("row %d of %q has %d keys and %d values", row+1, path, len(keys), len(values)))
			return nil
		}
		for i, key := range keys {
			pairs[key] = values[i]
		}
		return pairs
	}
}
