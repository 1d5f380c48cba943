package tune

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// The phases that other code tells apart.
const (
	building   = "building"
	probing    = "timing the first slices"
	confirming = "confirming"
	confirmed  = "confirmed"
)

// ErrOutOfTime is wrapped by the error of a tuning whose budget gave no answer.
var ErrOutOfTime = errors.New("the budget ran out")

// leastLimit is enough to build and time the baselines of an ordinary kernel. Tests raise it, for a busy machine.
var leastLimit = 6 * time.Second

// limited returns a context that ends with ErrOutOfTime when a tuning must be stopped. A tuning plans to end with its
// budget, and the limit lies a little beyond, so that one slow sample does not cost the answer.
func limited(ctx context.Context, budget time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, max(leastLimit, budget+budget/10+min(2*time.Second, leastLimit)), ErrOutOfTime)
}

// outOfTime says why a budget gave no answer, and what would.
func outOfTime(budget time.Duration, phase string) error {
	cause := "before a winner was confirmed; try a smaller size, or"
	switch phase {
	case building:
		cause = "while the compiler was still at work; check $CC and its flags, or try"
	case probing:
		cause = "while the shortest slices of the kernel were still running; try a smaller size, or"
	}
	return fmt.Errorf("%w %s --budget %v", ErrOutOfTime, cause, (4 * max(budget, leastLimit)).Round(time.Second))
}

// CheckCompiler is native.Options.Check, within the limit of a budget.
func CheckCompiler(ctx context.Context, j *study.Job, o native.Options, budget time.Duration) error {
	ctx, stop := limited(ctx, budget)
	defer stop()
	err := o.Check(ctx, j.First().Program)
	if errors.Is(context.Cause(ctx), ErrOutOfTime) {
		return outOfTime(budget, building)
	}
	return err
}
