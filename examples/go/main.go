// The river-basin pollution game of Haurie and Krawczyk: three firms choose their
// output under two shared limits on pollution.
//
//	go run .                                      solve it in this process
//	go run . -nats nats://127.0.0.1:4222 -serve   be a worker
//	go run . -nats nats://127.0.0.1:4222 -workers 2 -checkpoint river.bin
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/worker"
)

const firms, limits = 3, 2

var (
	linearCost    = [firms]float64{0.1, 0.12, 0.15}
	quadraticCost = [firms]float64{0.01, 0.05, 0.01}
	emission      = [firms]float64{0.5, 0.25, 0.75}
	reach         = [limits][firms]float64{{6.5, 5, 5.5}, {4.583, 6.25, 3.75}}
)

// river has one component for each scenario of demand. x is the firms' outputs, and
// then a multiplier for each limit.
type river struct{ scenarios int }

func (river) Dim() int   { return firms + limits }
func (r river) Len() int { return r.scenarios }

func (r river) Add(sum, x []float64, rows []int) error {
	total := x[0] + x[1] + x[2]
	for _, i := range rows {
		topPrice := 2.5 + (float64(i)+0.5)/float64(r.scenarios) // 3 on average
		for j := range firms {
			sum[j] += linearCost[j] + 2*quadraticCost[j]*x[j] - topPrice + 0.01*(total+x[j])
		}
		for k := range limits {
			sum[firms+k] += 100
			for j := range firms {
				sum[j] += x[firms+k] * reach[k][j] * emission[j]
				sum[firms+k] -= reach[k][j] * emission[j] * x[j]
			}
		}
	}
	return nil
}

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	url := flag.String("nats", "", "the broker; without it, all is summed here")
	serve := flag.Bool("serve", false, "be a worker")
	workers := flag.Int("workers", 1, "how many workers to wait for")
	checkpoint := flag.String("checkpoint", "", "a file to save to, and to resume from")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()

	game := river{scenarios: 1000}
	if *serve {
		return worker.Serve(ctx, game, worker.Config{NATS: *url})
	}
	result, err := coordinator.Solve(ctx, game, coordinator.Config{
		Settings: algorithms.Settings{Set: algorithms.Box(make([]float64, game.Dim()), nil), Tol: 1e-9},
		NATS:     *url, Workers: *workers, Checkpoint: *checkpoint, Resume: *checkpoint != "",
	})
	if err != nil {
		return err
	}
	fmt.Printf("%s: outputs %.4f, multipliers %.4f\n", result.Status, result.X[:firms], result.X[firms:])
	for _, event := range result.Events {
		fmt.Println(event.Text)
	}
	return nil
}
