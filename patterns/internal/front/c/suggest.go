package c

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/passes"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// This file finds the options that a message suggests. It tries each before it does so.

// The limits of a search for example values.
const (
	mostTrials   = 300
	longestTrial = 2 * time.Second
)

// try reads the kernel with further sizes, and returns what would stop its simulation.
func try(ctx context.Context, cfg passes.Config, defines []string) error {
	cfg.Defines, cfg.Saved = slices.Clone(cfg.Defines), true // a size may fall out of use with the others' values
	for _, d := range defines {
		name, text, _ := strings.Cut(d, "=")
		cfg.Defines = append(cfg.Defines, &passes.Define{Name: name, Text: text})
	}
	result, err := passes.Read(ctx, cfg)
	if err == nil {
		_, err = trace.Compile(result.Kernel)
	}
	return err
}

// mendExamples changes the example values, by random search, until the kernel is read with them. If it finds none,
// it returns what is wrong with the first.
func mendExamples(ctx context.Context, cfg passes.Config, missing *passes.MissingError) error {
	first := try(ctx, cfg, missing.Defines)
	if more, ok := errors.AsType[*passes.MissingError](first); ok &&
		!slices.Contains(missing.Defines, more.Defines[0]) {
		missing.Defines = append(missing.Defines, more.Defines...)
		return mendExamples(ctx, cfg, missing)
	}
	random, start := rand.New(rand.NewPCG(0, 0)), time.Now()
	for trial := 0; first != nil && trial < mostTrials && time.Since(start) < longestTrial; trial++ {
		defines := vary(missing.Defines, trial, random)
		if try(ctx, cfg, defines) == nil {
			missing.Defines = defines
			return nil
		}
	}
	return first
}

// vary first halves all the values together, again and again. Then it changes more and more of them by chance.
func vary(examples []string, trial int, random *rand.Rand) (defines []string) {
	const halvings = 7
	for _, d := range examples {
		name, text, _ := strings.Cut(d, "=")
		v, _ := strconv.Atoi(text) // it has been written as a number
		values := []int{v / 2, v / 2, v / 4, 1, 2, 2*v + 2, 8, 32}
		switch {
		case trial < halvings:
			v = max(min(v, 1), v>>(trial+1))
		case random.Float64() < 0.2+float64(trial)/mostTrials:
			v = values[random.IntN(len(values))]
		}
		defines = append(defines, fmt.Sprint(name, "=", v))
	}
	return defines
}

// nests describes the loop nests of the function that can be read, if it has several. Those in a lone time loop count
// too.
func (s *Source) nests(ctx context.Context) (list []string) {
	items, depths := s.fn.Body.Body, flow.Depths{}
	for {
		items = slices.DeleteFunc(slices.Clone(items), func(item *flow.Stmt) bool { return depths.Of(item) == 0 })
		if len(items) != 1 {
			break
		}
		items = items[0].Body
	}
	start := time.Now()
	for _, item := range items {
		run, err := s.statementsOn(s.fn.Body.Body, s.linesOf(item.Span))
		if err != nil || time.Since(start) > longestTrial {
			continue
		}
		cfg := s.config
		cfg.Range = &flow.Span{First: run[0].First, Last: run[len(run)-1].Last}
		err = try(ctx, cfg, nil)
		if missing, ok := errors.AsType[*passes.MissingError](err); ok {
			err = mendExamples(ctx, cfg, missing)
		}
		if err == nil {
			list = append(list, fmt.Sprintf("%v (depth %d)", s.linesOf(item.Span), depths.Of(item)))
		}
	}
	return list
}

// withAdvice adds to an error what the user can do next.
func (s *Source) withAdvice(ctx context.Context, err error) error {
	if missing, ok := errors.AsType[*passes.MissingError](err); ok {
		why := mendExamples(ctx, s.config, missing)
		if why == nil {
			return missing
		}
		// No command is suggested, since none is known to work.
		err = missing.Pos.Errorf("%s; give each with -D NAME=VALUE. The values that were tried did not do: with %s, %v",
			missing.Cause, strings.Join(missing.Defines, ", "), why)
	}
	e, ok := errors.AsType[*input.Error](err)
	if !ok || e.Unused != "" || s.config.Range != nil || s.fn.fragment || e.Pos == s.fn.Pos ||
		s.fn.Pos.File != s.main.name {
		return err
	}
	if nests := s.nests(ctx); nests != nil {
		return e.Pos.Errorf("%s\n  --lines can pick one nest of %s: %s", e.Cause, s.fn.Name, strings.Join(nests, ", "))
	}
	return err
}

// noteNests says that a kernel in main may have more in it than the user means.
func (s *Source) noteNests(ctx context.Context) []string {
	if s.fn.Name != "main" || s.config.Range != nil {
		return nil
	}
	nests := s.nests(ctx)
	if len(nests) < 2 {
		return nil
	}
	return []string{fmt.Sprintf("%v: the kernel is all of main; --lines can pick one of its nests: %s", s.fn.Pos,
		strings.Join(nests, ", "))}
}
