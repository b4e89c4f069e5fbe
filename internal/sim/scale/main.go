// Command scale serves the benchmark, in JSON on standard input and output.
//
//	scale rounds          simulates the steady rounds of each cluster of a list
//	scale record SHARDS   solves a logistic table on one thread, and lists its rounds
//	scale replay          simulates such a list of rounds on each cluster of a list
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"slices"
	"time"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sim"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// round is one sum of a solve.
type round struct {
	Kind          sums.Kind
	Batch         algorithms.Batch
	Input, Length int
	RowTime       float64       // in nanoseconds
	Thinking      time.Duration // after it
}

// table is what record found.
type table struct {
	Rows   int
	Rounds []round
}

func main() {
	var answer any
	err := errors.New("usage: scale rounds | record SHARDS | replay")
	switch args := os.Args[1:]; {
	case slices.Equal(args, []string{"rounds"}):
		answer, err = each(sim.Scale.Measure)
	case slices.Equal(args, []string{"replay"}):
		answer, err = each(replay)
	case len(args) == 2 && args[0] == "record":
		answer, err = record(args[1])
	}
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(answer)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func each[Case, Answer any](answer func(Case) (Answer, error)) (answers []Answer, err error) {
	var cases []Case
	err = json.NewDecoder(os.Stdin).Decode(&cases)
	answers = make([]Answer, len(cases))
	for i := 0; i < len(cases) && err == nil; i++ {
		answers[i], err = answer(cases[i])
	}
	return answers, err
}

func record(folder string) (t table, err error) {
	data, err := shard.Open(folder)
	if err != nil {
		return t, err
	}
	defer func() { err = errors.Join(err, data.Close()) }()
	problem, err := problems.New(problems.Spec{Name: "logistic", L2: 1e-4, Intercept: true}, data)
	if err != nil {
		return t, err
	}
	for i := range data.Shards { // so that no round waits for the disk
		if _, err := data.Shard(i); err != nil {
			return t, err
		}
	}
	var ended time.Time
	observe := func(r coordinator.Round) {
		if len(t.Rounds) > 0 {
			t.Rounds[len(t.Rounds)-1].Thinking = r.Began.Sub(ended)
		}
		t.Rounds, ended = append(t.Rounds, round{sums.Kind(r.Kind), r.Batch, r.Input, r.Length, float64(r.Ended.Sub(r.Began)) / float64(max(r.Rows, 1)), 0}), r.Ended
	}
	result, err := coordinator.Solve(context.Background(), problem, coordinator.Config{Threads: 1, ObserveRound: observe})
	if t.Rows = data.Rows; err == nil && result.Status != algorithms.Converged {
		err = fmt.Errorf("the solve did not converge: %s", result.Message)
	}
	return t, err
}

// solve is a table's rounds on a cluster.
type solve struct {
	sim.Scale
	table
}

// replay draws each batch as the coordinator does, and adds the time of that to its thinking.
func replay(s solve) ([]sim.Played, error) {
	shardRows := slices.Repeat([]int{s.Rows / s.Shards}, s.Shards)
	steps := make([]sim.Step, len(s.Rounds))
	var drawn algorithms.Batch
	var counts []uint32
	for i, r := range s.Rounds {
		steps[i] = sim.Step{Job: reduce.Job{Kind: r.Kind, Clustered: r.Batch.Clustered}, Input: r.Input, Length: r.Length, RowTime: r.RowTime, Thinking: r.Thinking}
		if r.Batch.Size == 0 {
			continue
		}
		if began := time.Now(); r.Batch != drawn {
			drawn, counts = r.Batch, make([]uint32, s.Shards)
			design.Counts(new(shard.Sampler), counts, shardRows, drawn)
			steps[i].Thinking += time.Since(began)
		}
		steps[i].Counts, steps[i].Seed, steps[i].Draw = counts, drawn.Seed, drawn.Draw
	}
	return s.Replay(steps, shardRows[0])
}
