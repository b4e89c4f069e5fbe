package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/polyak-solver/polyak/internal/transfer"
)

// newFetch serves the Python package, which reads a result from local files.
func newFetch() *cobra.Command {
	cmd := &cobra.Command{
		Use: "fetch URL DIR", Short: "Copy the result of a run in a bucket to a folder", Hidden: true, Args: cobra.ExactArgs(2),
		RunE: func(_ *cobra.Command, args []string) error {
			return failed(transfer.FetchResult(context.Background(), args[0], args[1]))
		},
	}
	addGroups(cmd, storeGroup(nil))
	return cmd
}
