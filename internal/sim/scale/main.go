// Command scale simulates each cluster of a JSON list on standard input, for the benchmark.
package main

import (
	"encoding/json"
	"log"
	"os"

	"github.com/polyak-solver/polyak/internal/sim"
)

func main() {
	var clusters []sim.Scale
	if err := json.NewDecoder(os.Stdin).Decode(&clusters); err != nil {
		log.Fatal(err)
	}
	rounds := make([]sim.Round, len(clusters))
	for i, cluster := range clusters {
		var err error
		if rounds[i], err = cluster.Measure(); err != nil {
			log.Fatal(err)
		}
	}
	if err := json.NewEncoder(os.Stdout).Encode(rounds); err != nil {
		log.Fatal(err)
	}
}
