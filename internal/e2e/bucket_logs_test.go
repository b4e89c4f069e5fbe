//go:build unix

package e2e

import (
	"net/http"
	"testing"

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
