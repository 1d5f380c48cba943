package study

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

func oddOptions(n string) Options {
	return Options{Defines: []string{"n=" + n}, Caches: []string{tiny}, Mu: 6, Lambda: 6, Generations: new(4)}
}

// cutJournal keeps the first records of a run.
func cutJournal(t *testing.T, dir string, records int) {
	t.Helper()
	journal := filepath.Join(dir, "journal.jsonl")
	lines := slices.Collect(strings.Lines(string(must(os.ReadFile(journal)))))
	check(t, os.WriteFile(journal, []byte(strings.Join(lines[:records], "")), 0o600))
}

func TestOnlyTheDefaultStrategyAtOddSizesSearchesTiles(t *testing.T) {
	for _, c := range []struct {
		n, strategy string
		format      int
	}{{"20", "", 2}, {"16", "", 1}, {"20", "paper", 1}, {"20", "brkga", 1}} {
		o, dir := oddOptions(c.n), t.TempDir()
		o.Strategy = c.strategy
		state := finishSaved(t, must(Start(load(t, o), dir)))
		format := must(run.ReadSpec(dir)).Format
		if format != c.format || state.Winner().Layouts.Tiled() != (c.format == run.TiledFormat) {
			t.Errorf("%+v: format %d, with the winner %v", c, format, state.Winner().Layouts)
		}
		cutJournal(t, dir, 3)
		s := must(Resume(dir))
		if !alike(finishSaved(t, s), state) {
			t.Errorf("%+v: resumed, it ends otherwise", c)
		}
		err := s.Record(run.Record{Edit: &run.Edit{Layouts: s.Groups.EachTiled(layout.Shape.Rows)}})
		if (err == nil) != (c.format == run.TiledFormat) {
			t.Errorf("%+v: a tiled edit gives %v", c, err)
		}
	}
}

// The first release wrote this run, of arrays of 40 by 40.
func TestAReleasedRunResumesWithRoundedExtents(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "run")
	check(t, os.CopyFS(dir, os.DirFS("testdata/format-1-rounded")))
	want := must(Watch(dir)).Snapshot().State
	cutJournal(t, dir, 3)
	if got := finishSaved(t, must(Resume(dir))); !alike(got, &want) || len(got.Generations) != 4 {
		t.Error("it ends otherwise than in the release")
	}
}

func TestNoTilingThatCanWinTakesTooMuchStorage(t *testing.T) {
	for _, change := range []func(*Options){
		func(*Options) {},
		func(o *Options) { o.PerArray = true },
		func(o *Options) { o.SIMD = 32 },
		func(o *Options) { o.Caches = []string{tiny, "haswell"} },
	} {
		o := oddOptions("21")
		o.Caches = []string{"haswell"} // padding would make a row of 21 floats 48 long
		change(&o)
		j := load(t, o)
		state, space := finish(t, j), must(j.Space())
		var plain []string
		for _, in := range state.Generations[0].Born {
			plain = append(plain, j.Groups.Format(in.Layouts))
			if in.Barred != strings.Contains(plain[len(plain)-1], "padded") {
				t.Errorf("%v: barred is %t", in.Layouts, in.Barred)
			}
		}
		if plain[0] != "rows" || plain[1] != "columns" || !slices.Contains(plain, "padded") ||
			o.PerArray != slices.Contains(plain, "A=rows B=columns C=rows") {
			t.Errorf("the search starts from %q", plain)
		}
		k, tiles := j.First().Kernel, 0
		for _, in := range state.Individuals[len(plain):] {
			ratio := float64(j.First().Plan(in.Layouts).Bytes(k)) / float64(storage.RowMajor(k).Bytes(k))
			if ratio > search.MaxStorage || in.Barred || !space.Admits(in.Layouts) {
				t.Errorf("%v takes %.2f times the declared size; barred is %t", in.Layouts, ratio, in.Barred)
			}
			tiles += min(1, len(in.Layouts.Arrays[0].Tile))
		}
		if tiles < 5 {
			t.Errorf("only %d children have a tile", tiles)
		}
	}
}

func TestJSONNamesNoInterleavingForATiling(t *testing.T) {
	b := must(LoadLayouts(t.Context(), oddOptions("20"), "A=tile-10-columns B=padded"))
	out := b.ByArray(b.Sets[0])
	if out.Tiled != "A=tile-10-columns B=padded C=rows" || out.Layout != nil || out.Layouts != nil ||
		!must(b.Parse(out.Text)).Equal(b.Sets[0]) {
		t.Errorf("got %+v", out)
	}
}
