package search

import (
	"cmp"
	"math"
	"slices"
)

func dominates(a, b *Individual) bool {
	better := false
	for i, s := range a.Scores {
		if s.Fitness < b.Scores[i].Fitness {
			return false
		}
		better = better || s.Fitness > b.Scores[i].Fitness
	}
	return better
}

// Front returns the members that no other beats on every objective, in
// descending order of the first.
func Front(members []*Individual) []*Individual {
	var front []*Individual
	for _, in := range members {
		if !slices.ContainsFunc(front, func(f *Individual) bool { return dominates(f, in) }) {
			front = append(slices.DeleteFunc(front, func(f *Individual) bool { return dominates(in, f) }), in)
		}
	}
	slices.SortStableFunc(front, func(a, b *Individual) int { return cmp.Compare(b.Scores[0].Fitness, a.Scores[0].Fitness) })
	return front
}

// keepFronts is NSGA-II's selection: front by front, and within a front those
// with the most room around them first.
func keepFronts(s *Search, parents, children []*Individual) []*Individual {
	var kept []*Individual
	for left := slices.Concat(parents, children); len(left) > 0 && len(kept) < s.Mu; {
		front := Front(left)
		room := crowding(front)
		slices.SortStableFunc(front, func(a, b *Individual) int { return cmp.Compare(room[b], room[a]) })
		kept = append(kept, front...)
		left = slices.DeleteFunc(left, func(in *Individual) bool { _, taken := room[in]; return taken })
	}
	return kept[:min(s.Mu, len(kept))]
}

// crowding returns the distance between each member's neighbours, summed over
// the objectives. The extremes have no end of room.
func crowding(front []*Individual) map[*Individual]float64 {
	room := map[*Individual]float64{}
	for objective := range front[0].Scores {
		value := func(in *Individual) float64 { return in.Scores[objective].Fitness }
		line := slices.SortedStableFunc(slices.Values(front), func(a, b *Individual) int { return cmp.Compare(value(a), value(b)) })
		first, last := line[0], line[len(line)-1]
		room[first], room[last] = math.Inf(1), math.Inf(1)
		for i := 1; i < len(line)-1; i++ {
			room[line[i]] += (value(line[i+1]) - value(line[i-1])) / max(value(last)-value(first), math.SmallestNonzeroFloat64)
		}
	}
	return room
}
