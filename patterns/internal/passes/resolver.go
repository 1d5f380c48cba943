package passes

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/shape"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

const (
	maxRefs = 1000 // bounds the simulator's tables, which have a row for each reference
	// MaxOperations bounds a kernel's expressions, which inlining can grow exponentially.
	MaxOperations = 200_000
)

var (
	intType  = nest.Number(nest.Signed, 4)
	longType = nest.Number(nest.Signed, 8)

	integer    = nest.Int
	convert    = nest.Converted
	binary     = nest.Op
	choice     = nest.Either
	difference = shape.Difference
)

// A resolver runs the passes on one function or region. What it does not understand unwinds to the nearest statement
// that can be passed over; see attempt.
type resolver struct {
	Config
	state
	ctx    context.Context
	kernel *nest.Kernel
	region *Region // nil for Read
	usage  *usage
	depths flow.Depths

	nodes, serial, calls int
	outside              map[*flow.Var]*cell // the variables that exist before the kernel, or outlast it
	cells                map[*nest.Var]*cell
	storages             map[storageKey]*storage
	arrays               map[*nest.Array]*storage
	bindings             []binding
	sizes                []*nest.Var              // all that may turn out to be sizes, in the order of their first use
	presets              map[*nest.Var]*nest.Expr // the values that the file itself gives them
	links                []link
	frozen               []*cell // the globals that keep their initial values
	assumed              []*nest.Expr
	habits               map[habitKey]habit
	forks                map[*nest.Expr]bool // the conditions that choose between pointers
	sources              map[*nest.Loop]*flow.Stmt
	constructs           map[*nest.Directive]*construct
	knowsSizes           bool
	liveIn               varSet

	outline
}

// state is the part of a resolver that an attempt which fails must put back.
type state struct {
	values
	frame    *frame
	context  []guard     // the loops and branches around the present statement
	depth    int         // of loops
	stop     *exit       // of the innermost loop
	out      []nest.Stmt // the statements so far in the present block
	accesses int
	touches  []touch // in the present statement
	open     []*construct
	followed []*cell // the parts that the source has certainly reached by now

	holes     []*Hole
	essential *Hole // in the innermost loop
	tainted   *Hole // the present statement has read a value from it
	exits     []earlyExit
	warnings  []string
	// inexactly and partly become the kernel's Inexact and Partial.
	inexactly, partly error
}

// A guard is a loop, or a condition that holds or does not.
type guard struct {
	loop  *nest.Loop
	cond  *nest.Expr
	holds bool
}

// values is what is known of the variables at one point. One that has no entry has its value from before the kernel.
type values struct {
	// known has the closed forms of a scalar, in counters and sizes. Data chooses among several; none is unknown.
	known  map[*cell][]*nest.Expr
	points map[*cell]*pointer
	lost   map[*cell]*Hole // the scalars whose values come from a statement that is passed over
	broken bool            // a break has left the loop
}

func newValues() values {
	return values{known: map[*cell][]*nest.Expr{}, points: map[*cell]*pointer{}, lost: map[*cell]*Hole{}}
}

func (v values) clone() values {
	return values{maps.Clone(v.known), maps.Clone(v.points), maps.Clone(v.lost), v.broken}
}

func newResolver(ctx context.Context, cfg Config, region *Region) *resolver {
	r := &resolver{
		Config: cfg, ctx: ctx, region: region, depths: flow.Depths{},
		kernel:  &nest.Kernel{Name: cfg.Name, Function: cfg.Func.Name, Pos: cfg.Func.Pos},
		outside: map[*flow.Var]*cell{}, cells: map[*nest.Var]*cell{}, storages: map[storageKey]*storage{},
		arrays: map[*nest.Array]*storage{}, presets: map[*nest.Var]*nest.Expr{}, habits: map[habitKey]habit{},
		forks: map[*nest.Expr]bool{}, sources: map[*nest.Loop]*flow.Stmt{},
		constructs: map[*nest.Directive]*construct{},
		outline:    outline{sites: map[*flow.Stmt]*site{}, accessing: map[*flow.Stmt]bool{}},
	}
	r.values, r.frame = newValues(), &frame{fn: cfg.Func, cells: map[*flow.Var]*cell{}}
	if region == nil {
		r.usage = findUsage(cfg.Func, r.depths)
	}
	return r
}

// A failure says that a statement is not understood. A fatal one ends all reading.
type failure struct {
	error
	fatal bool
}

func (r *resolver) fail(at input.Pos, format string, args ...any) {
	for i, arg := range args {
		if err, ok := arg.(error); ok {
			args[i] = causeOf(err) // one place is enough
		}
	}
	r.failWith(r.placed(at).Errorf(format, args...))
}

func (r *resolver) failWith(err error) { panic(failure{error: err}) }

func (r *resolver) abort(at input.Pos, format string, args ...any) {
	panic(failure{r.placed(at).Errorf(format, args...), true})
}

func (r *resolver) placed(at input.Pos) input.Pos {
	if at.File == "" || at.File[0] == '<' { // not in a file of the user's
		return r.kernel.Pos
	}
	return at
}

func recovered(work func()) (f failure) {
	defer func() {
		switch thrown := recover().(type) {
		case nil:
		case failure:
			f = thrown
		default:
			panic(thrown)
		}
	}()
	work()
	return f
}

// run returns the error with which work fails, if any.
func (r *resolver) run(work func()) error { return recovered(work).error }

func (r *resolver) snapshot() state {
	s := r.state
	s.values = s.clone()
	return s
}

// attempt runs work, and takes back what it has done if it is not understood.
func (r *resolver) attempt(work func()) error {
	before := r.snapshot()
	f := recovered(work)
	if f.fatal {
		panic(f)
	}
	if f.error != nil {
		r.state = before
	}
	return f.error
}

// probe is attempt, which takes back what work has done in any case.
func (r *resolver) probe(work func()) error {
	before := r.snapshot()
	defer func() { r.state = before }()
	r.out = nil
	return r.attempt(work)
}

func (r *resolver) emit(body ...nest.Stmt) { r.out = append(r.out, body...) }

// collect returns the statements that work emits.
func (r *resolver) collect(work func()) []nest.Stmt {
	outer := r.out
	defer func() { r.out = outer }()
	r.out = nil
	work()
	return r.out
}

func (r *resolver) countNode(at input.Pos) {
	const betweenChecks = 1024
	if r.nodes++; r.nodes > MaxOperations {
		r.abort(at, "the kernel has more than the limit of %d operations", MaxOperations)
	}
	if r.nodes%betweenChecks == 0 && r.ctx.Err() != nil {
		panic(failure{r.ctx.Err(), true})
	}
}

func (r *resolver) warn(at input.Pos, text string) {
	if w := fmt.Sprintf("%v: %s", at, text); !slices.Contains(r.warnings, w) {
		r.warnings = append(slices.Clip(r.warnings), w)
	}
}

// inexact notes why the kernel does not compute what the source does. A region cannot have that.
func (r *resolver) inexact(why error) {
	if r.region != nil {
		r.failWith(why)
	}
	if r.inexactly == nil {
		r.inexactly = why
	}
}

// partial notes why the kernel cannot stand for its statements, although it can be timed beside them.
func (r *resolver) partial(why error) {
	if r.region != nil {
		r.failWith(why)
	}
	if r.partly == nil {
		r.partly = why
	}
}
