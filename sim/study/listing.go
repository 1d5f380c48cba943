package study

import (
	"math"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// listing returns a kernel's lines, from its first loop to its last reference.
// A reference in another file, such as a header, gets a line of its own after those.
func listing(k *nest.Kernel) []run.Line {
	file, whole := k.Source.Main()
	text := strings.Split(strings.ReplaceAll(whole, "\t", "    "), "\n")
	first, last := math.MaxInt, 0
	refsOn := map[int][]int{}
	var elsewhere []run.Line
	for _, ref := range k.Refs {
		if at := ref.Pos; at.File == file && at.Line >= 1 && at.Line <= len(text) {
			first, last = min(first, at.Line), max(last, at.Line)
			refsOn[at.Line] = append(refsOn[at.Line], ref.Index)
		} else {
			line := run.Line{Number: at.Line, Text: at.File + ": " + ref.String(), Refs: []int{ref.Index}}
			elsewhere = append(elsewhere, line)
		}
	}
	for _, statement := range k.Body {
		if loop, ok := statement.(*nest.Loop); ok && loop.Pos.File == file {
			first = max(1, min(first, loop.Pos.Line))
		}
	}
	var lines []run.Line
	indent := math.MaxInt
	for n := first; n <= last; n++ {
		line := strings.TrimRight(text[n-1], " \r")
		if line != "" {
			indent = min(indent, len(line)-len(strings.TrimLeft(line, " ")))
			lines = append(lines, run.Line{Number: n, Text: line, Refs: refsOn[n]})
		}
	}
	for i := range lines {
		lines[i].Text = lines[i].Text[indent:]
	}
	return append(lines, elsewhere...)
}

// listingFits reports whether a stored listing speaks of k's references.
func listingFits(lines []run.Line, k *nest.Kernel) bool {
	unknown := func(ref int) bool { return ref < 0 || ref >= len(k.Refs) }
	misfit := func(l run.Line) bool { return slices.ContainsFunc(l.Refs, unknown) }
	return len(lines) > 0 && !slices.ContainsFunc(lines, misfit)
}
