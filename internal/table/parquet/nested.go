package parquet

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go/format"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// Nested is a file of records with structs, lists and maps, such as the checkpoint of a table's log.
type Nested struct {
	file   io.ReaderAt
	groups []rowGroup
	leaves []*field // named by their paths, with dots
}

// Leaf holds the texts or integers of one column, by row from 0. A row with none is absent,
// and a null within a list or a map is "".
type Leaf map[int][]string

// OpenNested reads the footer.
func OpenNested(in *raw.Input) (*Nested, error) {
	c, err := readContents(in)
	if err != nil {
		return nil, err
	}
	leaves, err := leavesOf(c.footer.Schema)
	return &Nested{file: c.file, groups: c.groups, leaves: leaves}, err
}

// leavesOf walks a schema that parseSchema has accepted.
func leavesOf(elements []format.SchemaElement) (leaves []*field, _ error) {
	const maxDepth = 100
	type group struct {
		field
		children int32 // yet to come
	}
	open := []group{{children: elements[0].NumChildren.V}}
	for i := 1; i < len(elements); i++ {
		for open[len(open)-1].children == 0 {
			open = open[:len(open)-1]
		}
		e, parent := &elements[i], &open[len(open)-1]
		f := parent.field
		parent.children--
		if f.name += e.Name + "."; e.RepetitionType.V != format.Required {
			f.valueLevel++
		}
		if e.RepetitionType.V == format.Repeated {
			if f.isList() {
				f.refusal = "lists of lists"
			}
			f.elementLevel = f.valueLevel
		}
		switch {
		case len(open) > maxDepth:
			return nil, fmt.Errorf("its columns are nested more than %d deep", maxDepth)
		case e.NumChildren.V > 0:
			open = append(open, group{f, e.NumChildren.V})
		case e.Type.Valid:
			f.name, f.leaf = strings.TrimSuffix(f.name, "."), len(leaves)
			f.takePhysical(e)
			leaves = append(leaves, &f)
		}
	}
	return leaves, nil
}

// Leaves reads the columns at or below a path such as "add.path": one for a value or a list,
// two for a map, and none if the file has no such path.
func (n *Nested) Leaves(ctx context.Context, path string) (leaves []Leaf, _ error) {
	for _, f := range n.leaves {
		if !strings.HasPrefix(f.name+".", path+".") {
			continue
		}
		if f.refusal != "" || f.kind != kindText && f.kind != kindSigned {
			return nil, fmt.Errorf("column %q holds neither texts nor integers", f.name)
		}
		c := &cursor{pages: pages{field: f, window: window{file: n.file, step: mostWindow}, indices: new([]uint64)}}
		leaf, first := Leaf{}, 0
		for g := range n.groups {
			if err := c.collect(ctx, &n.groups[g], first, leaf); err != nil {
				return nil, f.blame(err)
			}
			first += int(n.groups[g].Rows)
		}
		leaves = append(leaves, leaf)
	}
	return leaves, nil
}

// collect adds the values of a row group, which starts at row first.
func (c *cursor) collect(ctx context.Context, g *rowGroup, first int, leaf Leaf) error {
	if err := c.startChunk(g); err != nil {
		return err
	}
	row := first - 1
	for c.left > 0 || c.unopened > 0 {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		} else if err := c.nextNestedLevels(); err != nil {
			return err
		}
		for i, level := range c.defined {
			if c.continues[i] == 0 {
				row++
			}
			switch {
			case level > c.valueLevel, row < first:
				return errLevel
			case level == c.valueLevel:
				text, err := c.nextText()
				if err != nil {
					return err
				}
				leaf[row] = append(leaf[row], text)
			case c.isList() && level >= c.elementLevel:
				leaf[row] = append(leaf[row], "")
			}
		}
	}
	if rows := int64(row + 1 - first); rows != g.Rows {
		return corrupt("it has %d rows, and its row group claims %d", rows, g.Rows)
	}
	return nil
}

// nextNestedLevels is nextLevels for any column: the levels that it does not store are 0.
func (c *cursor) nextNestedLevels() error {
	if c.isList() {
		return c.nextLevels()
	} else if err := c.advance(); err != nil {
		return err
	}
	n := min(c.left, levelsAhead)
	c.continues, c.defined, c.left = kernel.Resize(c.continues, n), kernel.Resize(c.defined, n), c.left-n
	clear(c.continues)
	if clear(c.defined); c.valueLevel == 0 {
		return nil
	}
	return c.definitions.read(c.defined)
}

func (c *cursor) nextText() (string, error) {
	if c.storesBytes() {
		var value [1][]byte
		err := c.nextBytes(value[:])
		return string(value[0]), err
	}
	var bits [1]uint64
	err := c.nextBits(bits[:])
	if c.physical == format.Int32 {
		return strconv.Itoa(int(int32(bits[0]))), err
	}
	return strconv.FormatInt(int64(bits[0]), 10), err
}
