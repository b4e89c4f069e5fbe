// Command polyak solves finite-sum monotone problems, on one machine or many.
package main

import (
	"os"

	"github.com/polyak-solver/polyak/internal/cli"
)

func main() { os.Exit(cli.Main()) }
