//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/polyak-solver/polyak/internal/objects/objectstest"
)

func TestBucketPartsOfLoggedTables(t *testing.T) {
	s := startStore(t)
	for root, log := range map[string]string{"delta": "_delta_log/00000000000000000000.json", "iceberg": "metadata/v1.metadata.json", "hudi": ".hoodie/hoodie.properties"} {
		s.Put(root+"/"+log, []byte("{}"))
		s.Put(root+"/data/k=1/part", s.Get("wdbc.csv"))
		for _, inside := range []string{"/data", "/data/k=1/", "/data/k=1/part"} {
			s.expect(2, "(?i)s3://bucket/"+root+" is an? "+root, "solve logistic s3://bucket/"+root+inside)
		}
	}
	s.expect(2, "s3://bucket/iceberg is an Iceberg table", "solve logistic s3://bucket/iceberg")
	s.Spoil("list-type", objectstest.Always, objectstest.Reply(http.StatusForbidden, "AccessDenied"))
	s.expect(2, "is a Delta Lake table", "solve logistic s3://bucket/delta/data/k=1/part")
	s.expect(0, "569 rows", "solve logistic s3://bucket/wdbc.csv")
}

func TestBucketDeltaTable(t *testing.T) {
	s := startStore(t)
	put := func(key string, write func(*bytes.Buffer) error) {
		var file bytes.Buffer
		check(t, write(&file))
		s.Put("t/"+key, file.Bytes())
	}
	type row struct{ X, Y float64 }
	for i, key := range []string{"a", "k=1/b c", "removed", "uncommitted"} {
		put(key, func(w *bytes.Buffer) error { return parquet.Write(w, []row{{1, float64(i)}, {3, 2}}) })
	}
	type add struct {
		Path   string            `parquet:"path"`
		Values map[string]string `parquet:"partitionValues"`
	}
	type action struct {
		Add *add `parquet:"add"`
	}
	for i, path := range []string{"a", "removed"} {
		put(fmt.Sprintf("_delta_log/%020d.checkpoint.%010d.%010d.parquet", 7, i+1, 2), func(w *bytes.Buffer) error {
			return parquet.Write(w, []action{{&add{path, map[string]string{"k": "5"}}}})
		})
	}
	s.Put("t/_delta_log/_last_checkpoint", []byte(`{"version":7,"parts":2}`))
	s.Put("t/_delta_log/00000000000000000008.json", fmt.Appendf(nil, `{"protocol":{"minReaderVersion":1}}
{"metaData":{"format":{"provider":"parquet"},"partitionColumns":["k"],"schemaString":%q}}
{"remove":{"path":"s3a://bucket/t/removed"}}
{"add":{"path":"k=1/b%%20c","partitionValues":{"k":"7"}}}`, `{"fields":[{"name":"X"},{"name":"Y"},{"name":"k"}]}`))

	same := filepath.Join(t.TempDir(), "same.csv")
	check(t, os.WriteFile(same, []byte("X,k,Y\n1,5,0\n3,5,2\n1,7,1\n3,7,2\n"), 0o666))
	s.expect(0, "4 rows", "solve least-squares s3://bucket/t --out s3://bucket/run")
	s.sameAsLocal("run", "least-squares "+same)
	s.Put("t/_delta_log/00000000000000000010.json", []byte("{}"))
	s.expect(2, "s3://bucket/t/_delta_log/00000000000000000009.json is missing", "solve least-squares s3://bucket/t/")
}
