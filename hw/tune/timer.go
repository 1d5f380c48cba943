package tune

import (
	"context"
	"errors"
	"time"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/native"
)

// A Timer is all that a race knows of the machine: a clock, and the methods of native.Programs.
// A test can give one that runs no kernel, and whose clock moves only by the times that it reports.
//
// A share is the part of the kernel that a sample runs. Work that exceeds its limit fails with
// context.DeadlineExceeded, and a limit of 0 is none.
type Timer interface {
	Now() time.Time
	Build(entries []native.Entry, share float64, workers int, limit time.Duration) []error
	Time(e native.Entry, share float64, repetition int, limit time.Duration) (native.Sample, error)
	Check(e, reference native.Entry, share float64) (native.Agreement, error)
	Conversion(e native.Entry) (ns float64, err error)
	Comparison([]score.Timing) score.Comparison
}

// A programTimer times the user's own text and exported code.
type programTimer struct {
	*native.Programs
	ctx context.Context
}

func (programTimer) Now() time.Time { return time.Now() }

func (t programTimer) within(limit time.Duration) (context.Context, context.CancelFunc) {
	if limit == 0 {
		return context.WithCancel(t.ctx)
	}
	return context.WithTimeout(t.ctx, limit)
}

func (t programTimer) Build(entries []native.Entry, share float64, workers int, limit time.Duration) []error {
	ctx, stop := t.within(limit)
	defer stop()
	return t.Programs.Build(ctx, entries, share, workers)
}

func (t programTimer) Time(e native.Entry, share float64, repetition int, limit time.Duration) (native.Sample, error) {
	ctx, stop := t.within(limit)
	defer stop()
	return t.Programs.Time(ctx, e, share, repetition)
}

func (t programTimer) Check(e, reference native.Entry, share float64) (native.Agreement, error) {
	return t.Programs.Check(t.ctx, e, reference, share)
}

func (t programTimer) Conversion(e native.Entry) (float64, error) {
	return t.Programs.Conversion(t.ctx, e)
}

// A benchTimer times the form that is simulated, where there is no compiler or the kernel cannot be exported.
// Its one program serves every layout, and cannot be stopped in the middle of a sample.
type benchTimer struct {
	*native.Bench
	accesses int64 // of the whole kernel
}

var errNoRoom = errors.New("the bench lacks the code or the memory")

func (benchTimer) Now() time.Time { return time.Now() }

func (t benchTimer) Build(entries []native.Entry, _ float64, _ int, _ time.Duration) []error {
	errs := make([]error, len(entries))
	for i, e := range entries {
		if !t.CanTime(e.Plan) {
			errs[i] = errNoRoom
		}
	}
	return errs
}

func (t benchTimer) setShare(share float64, verify bool) {
	t.SetSlice(max(1, int64(share*float64(t.accesses))), verify)
}

func (t benchTimer) Time(e native.Entry, share float64, repetition int, _ time.Duration) (native.Sample, error) {
	t.setShare(share, false)
	ns, err := t.Bench.Time(e, repetition)
	return native.Sample{NS: ns, Share: t.Comparison(nil).Share}, err
}

func (t benchTimer) Check(e, reference native.Entry, share float64) (native.Agreement, error) {
	t.setShare(share, true)
	_, err := t.Rounds([]native.Entry{reference, e}, 0, 1, nil)
	return "", err
}

// Conversion returns 0, since there is no code to convert with.
func (benchTimer) Conversion(native.Entry) (float64, error) { return 0, nil }

func (r *race) now() time.Time {
	if r.Timer == nil {
		return time.Now()
	}
	return r.Timer.Now()
}

func (r *race) until(t time.Time) time.Duration { return t.Sub(r.now()) }

// limit returns the time until t as a Timer's limit, for which 0 would mean none.
func (r *race) limit(t time.Time) time.Duration { return max(1, r.until(t)) }
