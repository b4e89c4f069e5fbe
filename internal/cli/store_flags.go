package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/internal/objects"
)

// storeGroup has the flags of the cache too, unless that is nil.
func storeGroup(copies *cacheFlags) group {
	return group{"Object stores (s3:// URLs, set up by the AWS_* variables)", func(flags *pflag.FlagSet) {
		if copies != nil {
			copies.define(flags)
		}
		flags.BoolVar(&objects.UseInstanceRole, "aws-instance-role", false, "take credentials from this machine's metadata service")
	}}
}

// cacheFlags say where shards from a bucket are kept.
type cacheFlags struct {
	dir  string
	size byteSize
}

func (c *cacheFlags) define(flags *pflag.FlagSet) {
	c.size = byteSize{10e9, "10GB"}
	flags.StringVar(&c.dir, "cache", "", "the `folder` for copies of shards, which processes may share (default: polyak in the user's cache folder)")
	flags.Var(&c.size, "cache-size", "the most that they may take, such as 500MB or 2GiB")
}

func (c *cacheFlags) folder() string {
	if c.dir != "" {
		return c.dir
	} else if base, err := os.UserCacheDir(); err == nil {
		return filepath.Join(base, "polyak")
	}
	return filepath.Join(os.TempDir(), fmt.Sprint("polyak-cache-", os.Getuid()))
}

// byteSize is a flag such as 500MB or 2GiB. A bare number is bytes.
type byteSize struct {
	bytes int64
	text  string
}

func (*byteSize) Type() string     { return "size" }
func (s *byteSize) String() string { return s.text }

func (s *byteSize) Set(text string) error {
	lower := strings.ToLower(text)
	digits := strings.TrimRight(lower, "kmgtib")
	unit := map[string]float64{
		"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40,
	}[strings.TrimSuffix(lower[len(digits):], "b")]
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if err != nil || unit == 0 || !(number >= 0 && number*unit < 1<<62) {
		return errors.New("it must be a size, such as 500MB or 2GiB")
	}
	*s = byteSize{int64(number * unit), text}
	return nil
}
