package table

import (
	"fmt"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/polyak-solver/polyak/internal/model"
)

const (
	deltaSchema   = `{"type":"struct","fields":[{"name":"k","type":"string"},{"name":"x","type":"double"},{"name":"y","type":"integer"}]}`
	deltaProtocol = `{"protocol":{"minReaderVersion":1,"minWriterVersion":2}}`
)

type deltaFiles = map[string]string

func commitName(version int) string { return fmt.Sprintf("_delta_log/%020d.json", version) }

func checkpointName(version int, kind string) string {
	return fmt.Sprintf("_delta_log/%020d.checkpoint.%s", version, kind)
}

func deltaMetadata(schema, configuration string) string {
	return fmt.Sprintf(`{"metaData":{"id":"1","format":{"provider":"parquet"},"schemaString":%q,"partitionColumns":["k"],"configuration":{%s}}}`, schema, configuration)
}

func deltaAdd(path, value string) string {
	return fmt.Sprintf(`{"add":{"path":%q,"partitionValues":{"k":%s},"dataChange":true}}`+"\n", path, value)
}

func deltaRemove(path string) string { return fmt.Sprintf(`{"remove":{"path":%q}}`+"\n", path) }

// The rows of a checkpoint, by the protocol's schema.
type (
	checkpointRow struct {
		Add      *checkpointFile     `parquet:"add"`
		Remove   *checkpointFile     `parquet:"remove"`
		MetaData *checkpointMetadata `parquet:"metaData"`
		Protocol *checkpointProtocol `parquet:"protocol"`
		Sidecar  *checkpointFile     `parquet:"sidecar"`
	}
	checkpointFile struct {
		Path   string             `parquet:"path,optional,dict"`
		Size   int64              `parquet:"size"`
		Values map[string]*string `parquet:"partitionValues,optional"`
		Vector *checkpointVector  `parquet:"deletionVector"`
	}
	checkpointVector struct {
		Type string `parquet:"storageType"`
	}
	checkpointMetadata struct {
		Format struct {
			Provider string `parquet:"provider"`
		} `parquet:"format"`
		Schema        string            `parquet:"schemaString"`
		Keys          []string          `parquet:"partitionColumns,list"`
		Configuration map[string]string `parquet:"configuration"`
	}
	checkpointProtocol struct {
		Version  int32    `parquet:"minReaderVersion"`
		Features []string `parquet:"readerFeatures,list"`
	}
)

// checkpointRows are version 1 of deltaTable.
func checkpointRows() []checkpointRow {
	metadata := &checkpointMetadata{Schema: deltaSchema, Keys: []string{"k"}}
	metadata.Format.Provider = "parquet"
	return []checkpointRow{
		{Add: &checkpointFile{Path: "c", Values: map[string]*string{"k": nil}}},
		{Protocol: &checkpointProtocol{3, []string{"timestampNtz", "columnMapping"}}},
		{Remove: &checkpointFile{Path: "a"}},
		{MetaData: metadata},
		{Add: &checkpointFile{Path: "k=a%252Fb/b%20+", Values: map[string]*string{"k": new("a/b")}}},
		{Add: &checkpointFile{Path: "d", Values: map[string]*string{"k": new("z")}}},
	}
}

// deltaTable has three versions, and x tells its files apart. In changes, "" deletes a file.
func deltaTable(t *testing.T, changes deltaFiles) string {
	files := deltaFiles{
		commitName(0): `{"commitInfo":{}}` + "\n" + deltaProtocol + "\n" + deltaMetadata(deltaSchema, "") + "\n" + deltaAdd("a", `"z"`) + deltaAdd("k=a%252Fb/b%20+", `"a/b"`),
		commitName(1): deltaAdd("c", "null") + deltaRemove("%61") + deltaAdd("d", `"z"`),
		commitName(2): deltaRemove("d") + deltaAdd("k=wrong/e", `"z"`),

		"_delta_log/00000000000000000002.crc": "{}",
	}
	for x, name := range []string{"uncommitted", "a", "k=a%2Fb/b +", "c", "d", "k=wrong/e"} {
		files[name] = parquetFile(t, []pair{{float64(x), int32(x % 2)}})
	}
	maps.Copy(files, changes)
	maps.DeleteFunc(files, func(_, content string) bool { return content == "" })
	return writeFolder(t, files)
}

// deltaRows gives each row as its x and its k.
func deltaRows(t *testing.T, dir string) (string, error) {
	data, err := Read(t.Context(), []string{dir}, Options{})
	if err != nil {
		return "", err
	}
	defer data.Close()
	var rows []string
	err = data.Each(func(row *model.Row) error {
		rows = append(rows, fmt.Sprint(row.Values[0], " ", data.Schema.FeatureNames()(int(row.Index[1]))))
		return nil
	})
	return strings.Join(rows, ", "), err
}

func TestADeltaTableIsReadThroughItsLog(t *testing.T) {
	const latest = "3 k=(missing), 2 k=a/b, 5 k=z"
	rows := checkpointRows()
	for name, changes := range map[string]deltaFiles{
		"commits": nil,
		"a classic checkpoint": {
			commitName(0): "", commitName(1): "", "_delta_log/_last_checkpoint": `{"version":1,"size":6}`,
			checkpointName(1, "parquet"): parquetFile(t, rows, parquet.MaxRowsPerRowGroup(4), parquet.Compression(&parquet.Snappy)),
		},
		"two parts, and a stale hint": {
			commitName(0): "", "_delta_log/_last_checkpoint": `{"version":0}`,
			checkpointName(1, "0000000001.0000000002.parquet"): parquetFile(t, rows[:3], parquet.DataPageVersion(1)),
			checkpointName(1, "0000000002.0000000002.parquet"): parquetFile(t, rows[3:]),
		},
		"an unfinished checkpoint": {
			checkpointName(2, "0000000001.0000000002.parquet"): parquetFile(t, rows[:3]), "_delta_log/_last_checkpoint": `{"vers`,
		},
		"removed and restored": {commitName(3): deltaRemove("c"), commitName(4): deltaAdd("c", `""`)},
	} {
		if got, err := deltaRows(t, deltaTable(t, changes)); err != nil || got != latest {
			t.Errorf("%s: got %q and %v", name, got, err)
		}
	}
}

func TestAPartitionColumnThatIsStoredLastIsNotTheDefaultLabel(t *testing.T) {
	type row struct {
		X float64 `parquet:"x"`
		Y int32   `parquet:"y"`
		K string  `parquet:"k"`
	}
	file := parquetFile(t, []row{{7, 0, "z"}, {8, 1, "z"}})
	add := fmt.Sprintf(`{"add":{"path":"a","size":%d,"partitionValues":{"k":"z"}}}`, len(file))
	dir := writeFolder(t, deltaFiles{"a": file, commitName(0): deltaProtocol + "\n" + deltaMetadata(deltaSchema, "") + "\n" + add})
	if got, err := deltaRows(t, dir); err != nil || got != "7 k=z, 8 k=z" {
		t.Errorf("got %q and %v", got, err)
	}
}

func TestDeltaTablesThatCannotBeReadAreRefusedByName(t *testing.T) {
	next := func(actions string) deltaFiles { return deltaFiles{commitName(3): actions} }
	feature := func(name string) deltaFiles {
		return next(`{"protocol":{"minReaderVersion":3,"readerFeatures":["` + name + `"]}}`)
	}
	checkpoint := func(change func(rows []checkpointRow)) deltaFiles {
		rows := checkpointRows()
		change(rows)
		return deltaFiles{checkpointName(1, "parquet"): parquetFile(t, rows)}
	}
	for _, c := range []struct {
		want    string
		changes deltaFiles
	}{
		{"with deletion vectors", feature("deletionVectors")},
		{"with deletion vectors", next(`{"add":{"path":"c","partitionValues":{"k":null},"deletionVector":{"storageType":"u"}}}` + "\n" + deltaRemove("c"))},
		{"with deletion vectors", checkpoint(func(rows []checkpointRow) { rows[0].Add.Vector = &checkpointVector{"u"} })},
		{"with column mapping", next(deltaMetadata(deltaSchema, `"delta.columnMapping.mode":"name"`))},
		{"with column mapping", checkpoint(func(rows []checkpointRow) {
			rows[3].MetaData.Configuration = map[string]string{"a": "b", "delta.columnMapping.mode": "id"}
		})},
		{"with v2 checkpoints", feature("v2Checkpoint")},
		{"with v2 checkpoints", deltaFiles{commitName(0): "", checkpointName(1, "80a083e8-7026-4e79-81be-64bd76c43a11.json"): "{}"}},
		{"with v2 checkpoints", checkpoint(func(rows []checkpointRow) { rows[0] = checkpointRow{Sidecar: rows[0].Add} })},
		{`the reader feature "new"`, checkpoint(func(rows []checkpointRow) { rows[1].Protocol.Features[1] = "new" })},
		{"reader version 4", next(`{"protocol":{"minReaderVersion":4}}`)},
		{`c: it lacks the column "w", and polyak cannot read a Delta table with a schema that its files do not share`,
			next(deltaMetadata(strings.Replace(deltaSchema, "]", `,{"name":"w","type":"long"}]`, 1), ""))},
		{`the column "x" where the schema has "w"`, next(deltaMetadata(strings.Replace(deltaSchema, `"x"`, `"w"`, 1), ""))},
		{"the log of its Delta table says 7", next(`{"add":{"path":"c","size":7,"partitionValues":{"k":null}}}`)},
		{"the log of its Delta table says 7", checkpoint(func(rows []checkpointRow) { rows[0].Add.Size = 7 })},
		{"not in Parquet format", deltaFiles{"c": "x,y\n1,0\n"}},
		{"files outside its folder", next(deltaAdd("../a", "null"))},
		{"files outside its folder", next(deltaRemove("file:/elsewhere/c"))},
		{"is no URI", next(deltaAdd("100%", "null"))},
		{`no value of the partition column "k"`, next(`{"add":{"path":"a"}}`)},
		{"no whole checkpoint covers version 0", deltaFiles{commitName(0): ""}},
		{"no whole checkpoint covers version 1", deltaFiles{commitName(1): ""}},
		{"no whole checkpoint covers version 3", deltaFiles{"_delta_log/_last_checkpoint": `{"version":10}`}},
		{"3.json: it is truncated or corrupt: line 2", next(deltaRemove("c") + `{"add":{"pa`)},
		{"3.json: it is truncated or corrupt: it has no actions", next("\n")},
		{"checkpoint.parquet: it is truncated", deltaFiles{checkpointName(1, "parquet"): "PAR1"}},
		{"lacks the protocol or the metaData", deltaFiles{commitName(0): deltaProtocol}},
		{"latest version has no rows", next(deltaRemove("c") + deltaRemove("k=wrong/e") + deltaRemove("k=a%252Fb/b%20%2B"))},
		{string(filepath.Separator) + "c: ", deltaFiles{"c": ""}},
		{"is a Hudi table", deltaFiles{".hoodie/hoodie.properties": "a"}},
	} {
		if _, err := deltaRows(t, deltaTable(t, c.changes)); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
