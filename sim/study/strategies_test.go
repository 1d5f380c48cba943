package study

import (
	"encoding/json"
	"flag"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/sim"
)

var tableDir = flag.String("tables", "", "a folder in which BenchmarkStrategies keeps the fitness of every class")

// fitnessTable scores every class of a job, by its representative's key.
func fitnessTable(b *testing.B, j *Job, space search.Space) map[string]float64 {
	b.Helper()
	table, path := map[string]float64{}, filepath.Join(*tableDir, j.Spec.Kernels[0].Name+".json")
	if data, err := os.ReadFile(path); err == nil && json.Unmarshal(data, &table) == nil {
		return table
	}
	rival := 0.0
	for layouts := range slices.Chunk(slices.Collect(space.Bands[0].Classes(j.Groups[0].Shape, nil)), 32) {
		var tasks []*Task
		for _, l := range layouts {
			tasks = append(tasks, layoutTask(layout.Of(l)))
		}
		if err := j.Score(b.Context(), tasks, sim.Request{Rival: rival}, nil); err != nil {
			b.Fatal(err)
		}
		for i, t := range tasks {
			table[layouts[i].String()], rival = t.Scores[0].Fitness, max(rival, t.Scores[0].Fitness)
		}
	}
	if *tableDir != "" {
		check(b, os.WriteFile(path, must(json.Marshal(table)), 0o600))
	}
	return table
}

// evaluationsToReach counts until a search is within 1% of the optimum, up to limit.
func evaluationsToReach(space search.Space, p search.Params, table map[string]float64, limit int) int {
	optimum, spent := slices.Max(slices.Collect(maps.Values(table))), 0
	for s := search.New(space, p, nil); spent < limit && len(s.Generations) < 10*limit; {
		proposal := s.Propose(nil)
		for _, in := range proposal.Unscored() {
			class := space.Bands[0].Representative(in.Layouts.Arrays[0].Tile)
			in.Scores = []score.Score{{Fitness: table[class.String()]}}
			spent++
			if in.Fitness() >= 0.99*optimum {
				return min(spent, limit)
			}
		}
		s.Accept(proposal, 0)
	}
	return limit
}

// BenchmarkStrategies compares the strategies at equal cost, on the 2-D kernels.
func BenchmarkStrategies(b *testing.B) {
	const seeds, goal, limit = 200, 120, 400
	for _, k := range patterns.Builtins() {
		if len(k.Paper) != 2 {
			continue
		}
		b.Run(k.Name, func(b *testing.B) {
			j := load(b, Options{Patterns: []string{k.Name}, Caches: []string{"zen3"}})
			space, err := j.Space()
			if err != nil {
				b.Fatal(err)
			}
			table := fitnessTable(b, j, space)
			space.Ceiling = nil
			space.Class = func(s layout.Set) string { return space.Bands[0].Representative(s.Arrays[0].Tile).String() }
			b.ReportMetric(0, "ns/op")
			for _, name := range []string{"ga", "brkga", "paper", "random", "exhaustive"} {
				reached, total := 0, 0
				for seed := range uint64(seeds) {
					p := j.Spec.Search
					p.Strategy, p.Seed = name, seed
					n := evaluationsToReach(space, p, table, limit)
					total += n
					if n <= goal {
						reached++
					}
				}
				b.ReportMetric(100*float64(reached)/seeds, name+"-%")
				b.ReportMetric(float64(total)/seeds, name+"-mean")
			}
		})
	}
}
