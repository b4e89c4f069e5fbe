// Pseudo-Huber regression with an intercept, on a folder made by `polyak shard`.
//
//	go run . SHARDS                                       solve it in this process
//	go run . -nats nats://127.0.0.1:4222 -serve SHARDS    be a worker
//	go run . -nats nats://127.0.0.1:4222 -workers 2 SHARDS
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/signal"

	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/shard"
	"github.com/polyak-solver/polyak/worker"
)

// huber has the loss √(1 + r²) − 1 of each row's residual r. x is the weights, and then the intercept.
type huber struct{ data *shard.Dataset }

func (h huber) Dim() int                { return h.data.Features() + 1 }
func (h huber) Len() int                { return h.data.Rows }
func (h huber) Dataset() *shard.Dataset { return h.data }

func loss(row *shard.Row, x []float64) (value, slope, curvature float64) {
	r := row.Dot(x) + x[len(x)-1] - row.Label
	root := math.Hypot(1, r)
	return root - 1, r / root, 1 / (root * root * root)
}

// addRow adds a multiple of the row's features, and of the 1 that goes with the intercept.
func addRow(sum []float64, row *shard.Row, factor float64) {
	row.AddTo(sum, factor)
	sum[len(sum)-1] += factor
}

// Add is all that polyak needs. The two methods after it save passes.
func (h huber) Add(sum, x []float64, rows []int) error {
	_, err := h.AddObjective(sum, x, rows)
	return err
}

func (h huber) AddObjective(sum, x []float64, rows []int) (objective float64, err error) {
	err = h.data.Each(rows, func(_ int, row *shard.Row) {
		value, slope, _ := loss(row, x)
		objective += value
		addRow(sum, row, slope)
	})
	return objective, err
}

func (h huber) AddJacobian(sum, x []float64, rows []int) error {
	features := make([]float64, len(x))
	return h.data.Each(rows, func(_ int, row *shard.Row) {
		_, _, curvature := loss(row, x)
		clear(features)
		addRow(features, row, curvature)
		for j, feature := range features {
			addRow(sum[j*len(x):][:len(x)], row, feature)
		}
	})
}

func main() {
	url := flag.String("nats", "", "the broker; without it, all is summed here")
	serve := flag.Bool("serve", false, "be a worker")
	workers := flag.Int("workers", 1, "how many workers to wait for")
	if flag.Parse(); flag.NArg() != 1 {
		log.Fatal("usage: huber [flags] SHARDS")
	}
	if err := run(flag.Arg(0), *url, *serve, *workers); err != nil {
		log.Fatal(err)
	}
}

func run(folder, url string, serve bool, workers int) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	data, err := shard.Open(folder)
	if err != nil {
		return err
	}
	defer data.Close()
	if serve {
		return worker.Serve(ctx, huber{data}, worker.Config{NATS: url})
	}
	result, err := coordinator.Solve(ctx, huber{data}, coordinator.Config{NATS: url, Workers: workers})
	if err != nil {
		return err
	}
	fmt.Printf("%s in %.0f passes: %s\nx = %v\n", result.Status, result.Passes, result.Message, result.X)
	return nil
}
