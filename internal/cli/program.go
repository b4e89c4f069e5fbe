package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"

	"github.com/polyak-solver/polyak/internal/program"
	"github.com/polyak-solver/polyak/internal/table"
)

// parentProgram is the command that stands for the process that started this one.
const parentProgram = "-"

// splitProgram parts DATA from the command, which begins at dash. Words before the dash
// belong to the command too, if they name a program and those after it do not.
func splitProgram(args []string, dash int) (data, command []string) {
	isProgram := func(name string) bool {
		_, err := exec.LookPath(name)
		return err == nil
	}
	if dash <= 0 || dash >= len(args) || isProgram(args[0]) && !isProgram(args[dash]) && args[dash] != parentProgram {
		return nil, args
	}
	return args[:dash], args[dash:]
}

// startProgram gives bad usage if the program could not be found or declares nonsense, and else a failure.
func startProgram(ctx context.Context, config program.Config) (*program.Program, error) {
	if data := config.Data; data != nil {
		if data.Schema.Weighted() {
			return nil, errors.New("the data has row weights, which exec does not pass to the program: give it data without them, or with the weights as an ordinary column")
		}
		if data.Schema.HasOffsets() {
			return nil, errors.New("the data has offsets, which exec does not pass to the program: shard it without --offset, so that they are an ordinary column")
		}
		if data.Features() == 0 {
			return nil, errors.New("the data holds only a label, and no features: shard it again, with --for exec")
		}
		// A wide table that is mostly zeros would not fit as a dense one.
		const wide = 1024
		var bytes int64
		for _, s := range data.Shards {
			bytes += s.Bytes
		}
		config.Sparse = table.IsSparse(&data.Schema) || data.Features() > wide && bytes < int64(data.Rows)*int64(data.Features())
	}
	running, err := program.Start(ctx, config)
	if err == nil || errors.Is(err, os.ErrNotExist) || errors.Is(err, os.ErrPermission) || errors.Is(err, exec.ErrNotFound) ||
		errors.As(err, new(*program.DeclarationError)) {
		return running, err
	}
	return nil, failed(cmp.Or(context.Cause(ctx), err))
}

// claimParent takes the standard streams if the command asks for them. The summary is then not printed.
func claimParent(data, command []string) (streams io.ReadWriter, err error) {
	if !slices.Equal(command, []string{parentProgram}) {
		return nil, nil
	}
	if slices.Contains(data, "-") {
		return nil, errors.New("standard input cannot be both the data and the program")
	}
	streams = struct {
		io.Reader
		io.Writer
	}{os.Stdin, os.Stdout}
	os.Stdout, err = os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	return streams, err
}
