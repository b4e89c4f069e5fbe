package cli

import (
	"os"
	"strings"
	"testing"
)

func TestTheComposeScriptKnowsEveryReadingFlag(t *testing.T) {
	script, err := os.ReadFile("../../deploy/cluster.sh")
	if want := "--" + strings.Join(encodingFlags, " | --") + ")"; err != nil || !strings.Contains(string(script), want) {
		t.Errorf("cluster.sh must give these to `polyak shard`: %s (%v)", want, err)
	}
}
