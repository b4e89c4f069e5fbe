package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/table"
	"github.com/polyak-solver/polyak/internal/transfer"
	"github.com/polyak-solver/polyak/shard"
)

type sharder struct {
	reading
	out   string
	count int
	force bool
}

func newShard() *cobra.Command {
	s := &sharder{}
	cmd := &cobra.Command{
		Use:   "shard DATA... --out DIR",
		Short: "Cut data of any size into shards for workers",
		Long: "Cut data of any size into checksummed shards and a manifest.\n\n" +
			"A coordinator needs only manifest.json. A worker needs that and any of the shard files.",
		Example: `  polyak shard train.csv.gz --label churned --out shards/
  polyak shard items.parquet --for market.game --out shards/
  zcat part-*.svm.gz | polyak shard - --out shards/`,
		Args: needArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := refuseZero(cmd.Flags(), "shards"); err != nil {
				return err
			}
			if objects.IsURL(s.out) {
				return s.runToBucket(args)
			}
			return s.run(args)
		},
	}
	addGroups(cmd, group{"Output", func(flags *pflag.FlagSet) {
		flags.StringVar(&s.out, "out", "", "the `folder` for the shards, or an s3:// URL")
		flags.IntVar(&s.count, "shards", 0, "how many (default: from the data's size; another count changes a solution's last bits)")
		flags.BoolVar(&s.force, "force", false, "replace the shards in --out")
	}}, s.group(true), storeGroup(nil))
	_ = cmd.MarkFlagRequired("out") // the flag exists
	return cmd
}

func (s *sharder) run(paths []string) error {
	if err := s.refuseEarlier(exists(s.out, manifestFile)); err != nil {
		return err
	}
	out, err := claimFolder(s.out, "shards")
	if err != nil {
		return err
	}
	defer out.release()
	if os.Getenv("TMPDIR") == "" {
		s.TempDir = s.out // the system's may be small, or in memory
	}
	data, err := s.readChecked(paths)
	if err != nil {
		return err
	}
	defer data.Close()
	// Earlier shards stay whole until the new ones are.
	staging := filepath.Join(out.lease.Scratch, "shards")
	manifest, err := shard.Write(context.Background(), &data.Source, staging, s.count)
	if lost := out.lease.Check(); lost != nil {
		return failed(lost)
	} else if pathErr := new(os.PathError); errors.As(err, &pathErr) {
		return failed(err)
	} else if err != nil {
		return err
	}
	if err := install(manifest, staging, s.out); err != nil {
		return failed(err)
	}
	s.printSummary(paths, manifest)
	return nil
}

func (s *sharder) runToBucket(paths []string) error {
	ctx := context.Background()
	target, err := transfer.OpenShardTarget(ctx, s.out)
	if err != nil {
		return err
	} else if err := s.refuseEarlier(target.HoldsShards()); err != nil {
		return err
	} else if err := target.Probe(ctx); err != nil {
		return err
	}
	data, err := s.readChecked(paths)
	if err != nil {
		return err
	}
	defer data.Close()
	manifest, err := target.Write(ctx, &data.Source, s.count)
	if err != nil {
		return err
	}
	s.printSummary(paths, manifest)
	return nil
}

func (s *sharder) refuseEarlier(holdsShards bool) error {
	if holdsShards && !s.force {
		return fmt.Errorf("%s already holds shards: replace them with --force, or choose another --out", s.out)
	}
	return nil
}

// readChecked also refuses a --positive that is no label of the data.
func (s *sharder) readChecked(paths []string) (*table.Data, error) {
	data, err := s.read(paths)
	if err != nil || s.Positive == "" {
		return data, err
	}
	if data.Schema.Game && data.Schema.LabelName == "" {
		return nil, errors.Join(fmt.Errorf("--positive is not used by %s, which does not call label()", s.problem), data.Close())
	}
	if _, err := data.Schema.PositiveClass(); err != nil {
		return nil, errors.Join(err, data.Close())
	}
	return data, nil
}

func (s *sharder) printSummary(paths []string, manifest *shard.Manifest) {
	var bytes int64
	for _, entry := range manifest.Shards {
		bytes += entry.Bytes
	}
	printSection("Data", append(s.describeData(paths, manifest.Rows, &manifest.Schema), s.notesOn(manifest)...)...)
	printSection("Shards", fmt.Sprintf("%s: %s, %s, fingerprint %s", s.out, count(len(manifest.Shards), "shard"), sizeText(bytes), manifest.Fingerprint))
}

// install moves new shards into dir, the manifest last, and removes those left over from earlier ones.
func install(manifest *shard.Manifest, staging, dir string) error {
	var leftOver []shard.Entry
	if earlier, err := shard.Open(dir); err == nil {
		for i, entry := range earlier.Shards {
			if i >= len(manifest.Shards) || entry.File != manifest.Shards[i].File {
				leftOver = append(leftOver, entry)
			}
		}
	}
	for _, entry := range append(manifest.Shards[:len(manifest.Shards):len(manifest.Shards)], shard.Entry{File: manifestFile}) {
		if err := os.Rename(filepath.Join(staging, entry.File), filepath.Join(dir, entry.File)); err != nil {
			return err
		}
	}
	for _, entry := range leftOver {
		_ = os.Remove(filepath.Join(dir, entry.File)) // this machine may not have had it
	}
	return nil
}

// sizeText uses the largest unit that leaves a number of at least 1.
func sizeText(bytes int64) string {
	if bytes < 1000 {
		return count(int(bytes), "byte")
	}
	size, units := float64(bytes)/1000, []string{"kB", "MB", "GB", "TB"}
	for size >= 999.95 && len(units) > 1 { // which would round to 1000.0
		size, units = size/1000, units[1:]
	}
	return fmt.Sprintf("%.1f %s", size, units[0])
}
