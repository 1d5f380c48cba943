package tui

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

// whole reads a field, and takes an empty one for 0.
func (f *field) whole(lo, hi int) (int, error) {
	n, err := strconv.Atoi(cmp.Or(f.text(), "0"))
	if err != nil || (n < lo || n > hi) && f.text() != "" {
		return 0, input.Errorf("%s: want a whole number from %d to %d", f.label, lo, hi)
	}
	return n, nil
}

func (f *field) rate() (*float64, error) {
	x, err := input.ParseNumber(f.text())
	if err != nil || x < 0 || x > 1 {
		return nil, input.Errorf("%s: want a number from 0 to 1", f.label)
	}
	return &x, nil
}

func (f *field) yes() (bool, error) {
	answer, err := input.Choose(input.Pos{}, "answer for "+f.label, f.text(), []string{"no", "yes"})
	return answer == "yes", err
}

func yesNo(label string, value bool, hint string) *field {
	return newField(label, map[bool]string{false: "no", true: "yes"}[value], hint, "no", "yes")
}

func askGenerations(m *model) {
	r, more := m.run, newField("generations", "10", "how many to add")
	m.overlay = &form{title: "Add generations", fields: []*field{more}, submit: func(m *model, f *form) {
		from := r.state.Target()
		n, err := more.whole(1, run.MaxGenerations-from)
		switch {
		case r.state.End != nil && r.state.End.Exhausted:
			f.fail(errors.New("the search has found all the classes that it can; start another with s"))
		case err != nil || n == 0:
			f.fail(cmp.Or(err, errors.New("give a number")))
		default:
			r.record(m, run.Record{Edit: &run.Edit{Generations: from + n}})
			m.overlay = nil
		}
	}}
}

func askMutation(m *model) {
	r := m.run
	rate := newField("rate", fmt.Sprint(r.state.Mutation(run.MaxGenerations)), "the share of children that mutate, from 0 to 1")
	m.overlay = &form{title: "Mutation", fields: []*field{rate}, submit: func(m *model, f *form) {
		value, err := rate.rate()
		if err != nil {
			f.fail(err)
			return
		}
		r.record(m, run.Record{Edit: &run.Edit{Mutation: value}})
		m.overlay = nil
		m.tell("The mutation rate is %v from the next generation on.", *value)
	}}
}

// A searchForm is the options of a job as text.
type searchForm struct {
	kernel, bits, defines, elem, cache, model, strategy     *field
	generations, mu, lambda, mutation, seed, simd, perArray *field
}

func optional(n int) string { return strings.TrimPrefix(strconv.Itoa(n), "0") }

func newSearchForm(o job.Options) searchForm {
	s := searchForm{
		kernel:      newField("kernel", cmp.Or(strings.Join(o.Patterns, ", "), job.DefaultPattern), "a built-in kernel or a C file; several with commas", patterns.Names()...),
		bits:        newField("size in bits", o.Bits, "such as 11:11 for 2048×2048; empty for the paper's or the file's"),
		defines:     newField("defines", strings.Join(o.Defines, " "), "macros and sizes, such as N=1000"),
		elem:        newField("precision", optional(o.Elem), "4 or 8 bytes; empty for the kernel's own", "", "4", "8"),
		cache:       newField("hierarchy", cmp.Or(strings.Join(o.Caches, ", "), host.Name), "a preset or a YAML file; several with commas", append(hierarchy.Presets(), host.Name)...),
		model:       newField("model", cmp.Or(o.Model, job.PaperModel), "machine also knows TLBs and prefetchers", job.PaperModel, job.MachineModel),
		strategy:    newField("strategy", cmp.Or(o.Strategy, search.Strategies()[0]), strings.Join(search.Strategies(), ", "), search.Strategies()...),
		generations: newField("generations", "", "empty for 20, or for all that exhaustive needs"),
		mu:          newField("mu", optional(o.Mu), "the size of the population; empty for 20"),
		lambda:      newField("lambda", optional(o.Lambda), "the children of a generation; empty for 20"),
		mutation:    newField("mutation", "", "from 0 to 1; empty for 0.25"),
		seed:        newField("seed", fmt.Sprint(o.Seed), "the same seed gives the same run"),
		simd:        newField("simd bytes", optional(o.SIMD), "keep so many bytes contiguous in one dimension; empty for none"),
		perArray:    yesNo("per array", o.PerArray, "a layout for each array"),
	}
	if o.Generations != nil {
		s.generations.set(fmt.Sprint(*o.Generations))
	}
	if o.Mutation != nil {
		s.mutation.set(fmt.Sprint(*o.Mutation))
	}
	return s
}

func commaList(text string) []string {
	var items []string
	for item := range strings.SplitSeq(text, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// options fills o, which brings what the form does not ask for.
func (s searchForm) options(o job.Options) (job.Options, error) {
	if kernels := commaList(s.kernel.text()); !slices.Equal(kernels, o.Patterns) {
		if o.Patterns, o.Function = kernels, ""; !slices.ContainsFunc(kernels, patterns.IsFile) {
			o.Includes = nil
		}
	}
	o.Caches, o.Bits, o.Defines = commaList(s.cache.text()), s.bits.text(), strings.Fields(s.defines.text())
	o.Model, o.Strategy, o.Generations, o.Mutation, o.Tell = s.model.text(), s.strategy.text(), nil, nil, nil
	var errs [8]error
	o.Elem, errs[0] = s.elem.whole(4, 8)
	o.Mu, errs[1] = s.mu.whole(1, run.MaxPopulation)
	o.Lambda, errs[2] = s.lambda.whole(1, run.MaxPopulation)
	o.SIMD, errs[3] = s.simd.whole(1, 1<<16)
	o.PerArray, errs[4] = s.perArray.yes()
	if s.generations.text() != "" {
		o.Generations = new(int)
		*o.Generations, errs[5] = s.generations.whole(0, run.MaxGenerations)
	}
	if s.mutation.text() != "" {
		o.Mutation, errs[6] = s.mutation.rate()
	}
	if o.Seed, errs[7] = strconv.ParseUint(s.seed.text(), 10, 64); errs[7] != nil {
		errs[7] = input.Errorf("seed: want a whole number")
	}
	return o, cmp.Or(errs[:]...)
}

func askSearch(m *model) {
	s := newSearchForm(m.Options)
	fields := []*field{s.kernel, s.bits, s.defines, s.elem, s.cache, s.model, s.strategy, s.generations, s.mu, s.lambda, s.mutation, s.seed, s.simd, s.perArray}
	m.overlay = &form{title: "Start another search", fields: fields, submit: func(m *model, f *form) {
		o, err := s.options(m.Options)
		if err != nil {
			f.fail(err)
			return
		}
		f.message = notice{"Reading the kernel and the hierarchy…", screen.Accent}
		// The host may have to be measured, which a running search would disturb.
		old, paused := m.run, m.run.paused
		old.paused = true
		m.start(&f.work, func(ctx context.Context, _ *task) (update, error) {
			session, err := begin(ctx, o, old.session.Workers)
			return func(m *model) {
				if old.paused = paused; err != nil {
					f.fail(err)
					return
				}
				m.Options, m.overlay = o, nil
				m.open(session)
			}, nil
		})
	}}
}

func begin(ctx context.Context, o job.Options, workers int) (*job.Session, error) {
	j, err := o.Resolve(ctx)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	j.Workers = workers
	return job.Start(j, "")
}
