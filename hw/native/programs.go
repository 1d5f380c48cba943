package native

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// Programs builds a program for each entry, as the user's own build would, and times each sample in a new process.
// Only Build works on several cores, and it must have returned before anything is timed.
type Programs struct {
	conditions
	original *trace.Program
	compiler *compiler
	// flags are those that the user builds with.
	flags  []string
	cpus   []int
	folder buildFolder

	mu     sync.Mutex // guards these, and the warnings, during Build
	built  map[string]*program
	traces map[*nest.Kernel]*trace.Program
	// harnessMu is held while a harness is compiled.
	harnessMu sync.Mutex

	timedShare float64 // of the kernel's accesses, in the latest sample
}

// NewPrograms prepares to time the kernel of p, and other forms of it. Close removes what it has built. Without a
// compiler, the error is ErrNoCompiler.
func NewPrograms(ctx context.Context, p *trace.Program, o Options) (*Programs, error) {
	ps, err := choose(ctx, p, o)
	if err != nil {
		return nil, err
	}
	err = inBuildFolder(ps.warn, func(f buildFolder) error {
		ps.folder = f
		_, err := ps.harness(ctx, ps.flags, p.Kernel)
		return err
	})
	return ps, err
}

// Check finds out whether the kernel of p can have the threads here, and whether the compiler takes the flags.
// That there is no compiler at all is not an error.
func (o Options) Check(ctx context.Context, p *trace.Program) error {
	_, err := choose(ctx, p, o)
	if errors.Is(err, ErrNoCompiler) {
		return nil
	}
	return err
}

// choose picks the CPUs, the compiler and its flags.
func choose(ctx context.Context, p *trace.Program, o Options) (*Programs, error) {
	o.Threads = max(1, o.Threads)
	ps := &Programs{
		conditions: conditions{options: o}, original: p, built: map[string]*program{},
		traces: map[*nest.Kernel]*trace.Program{},
	}
	err := ps.chooseCPUs()
	if err != nil {
		return nil, err
	}
	ps.compiler, err = findCompiler(ctx, o.CFlags, false, func(string) {})
	if err != nil {
		return nil, err
	}
	ps.chooseFlags()
	return ps, nil
}

// Close removes the programs.
func (ps *Programs) Close() { ps.folder.remove() }

func (ps *Programs) chooseCPUs() error {
	k, threads := ps.original.Kernel, ps.options.Threads
	ps.cpus = []int{sys.CPU()}
	if threads == 1 {
		return nil
	}
	if !IsParallel(k) {
		return k.Pos.Errorf("--threads has no effect: %s has no #pragma omp parallel", k.Name)
	}
	cpus, cores := sys.CPUsByCore()
	if threads > len(cpus) {
		return input.Errorf("--threads is %d, but this process may use only %d CPUs", threads, len(cpus))
	}
	if threads > cores {
		ps.warn(fmt.Sprintf("%d threads share %d cores", threads, cores))
	}
	ps.cpus = cpus[:threads]
	return nil
}

func (ps *Programs) chooseFlags() {
	c := ps.compiler
	ps.flags = slices.Concat(strings.Fields(c.dialect.Fastest+" "+c.dialect.C99), c.userFlags)
	all := slices.Concat(c.command, ps.flags)
	if len(c.userFlags) > 0 && !slices.ContainsFunc(all, func(flag string) bool {
		return strings.HasPrefix(flag, "-O") || flag == "-fast"
	}) {
		ps.warn("the flags " + strings.Join(c.userFlags, " ") + " have no -O, so the code may not be optimised")
	}
	if ps.options.Threads > 1 && !slices.ContainsFunc(all, IsOpenMPFlag) {
		ps.flags = append(ps.flags, "-fopenmp")
	}
}

// IsOpenMPFlag reports whether a compiler's flag turns OpenMP's threads on.
func IsOpenMPFlag(flag string) bool { return openMPFlag.MatchString(flag) }

var openMPFlag = regexp.MustCompile(`^-(f|q|fi|x)?openmp(=.*)?$|^-mp(=.*)?$`)

// Command returns the compiler and the flags with which the programs are built.
func (ps *Programs) Command() string { return ps.compiler.commandWith(ps.flags) }

// Warn adds a warning to every later Comparison.
func (ps *Programs) Warn(warning string) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	ps.warn(warning)
}

// Comparison wraps timings with what is known of how they were taken.
func (ps *Programs) Comparison(timings []score.Timing) score.Comparison {
	c := ps.compiler
	flags := ps.flags
	if i := slices.IndexFunc(c.command, func(word string) bool { return strings.HasPrefix(word, "-") }); i > 0 {
		flags = slices.Concat(c.command[i:], flags)
	}
	method := fmt.Sprintf("C as exported, %s, %s", c.version, cmp.Or(strings.Join(flags, " "), "no flags"))
	if threads := ps.options.Threads; threads > 1 {
		method += fmt.Sprintf(", %d threads", threads)
	}
	return ps.comparison(method, ps.timedShare, timings)
}

// Share returns the part of the kernel that Options ask to time in a repetition.
func (ps *Programs) Share() float64 {
	if ps.options.Full {
		return 1
	}
	accesses := cmp.Or(ps.options.Slice, defaultSlice) * int64(ps.options.Threads)
	return min(1, float64(accesses)/float64(max(ps.original.Total, 1)))
}

// Rounds is Bench.Rounds, for that share of the kernel.
func (ps *Programs) Rounds(
	ctx context.Context, entries []Entry, share float64, repetitions int, progress func(score.Comparison),
) (score.Comparison, error) {
	sample := func(e Entry, round int) (float64, error) {
		s, err := ps.Time(ctx, e, share, round)
		return s.NS, err
	}
	return takeTurns(entries, repetitions, sample, ps.Comparison, progress)
}

// IsParallel reports whether a kernel has an OpenMP parallel region.
func IsParallel(k *nest.Kernel) bool { return isParallel(k.Body) }

func isParallel(body []nest.Stmt) bool {
	return slices.ContainsFunc(body, func(s nest.Stmt) bool {
		switch s := s.(type) {
		case *nest.Loop:
			return s.Directive.Is("parallel") || isParallel(s.Body)
		case *nest.If:
			return s.Directive.Is("parallel") || isParallel(s.Then) || isParallel(s.Else)
		}
		return false
	})
}

// sharedDimension returns the dimension of an array that a parallel loop first shares out among threads, or else 0.
func sharedDimension(k *nest.Kernel, a *nest.Array) int64 {
	for l := range nest.Loops(k.Body) {
		found := -1
		nest.Walk(l.Body, func(e *nest.Expr) {
			if found < 0 && e.Kind == nest.Element && e.Ref.Array == a && l.Directive.Is("for") {
				found = slices.IndexFunc(e.Ref.Subscripts, func(x *nest.Expr) bool { return x.Uses(l.Counter) })
			}
		})
		if found >= 0 {
			return int64(found)
		}
	}
	return 0
}
