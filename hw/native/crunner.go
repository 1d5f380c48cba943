package native

import (
	"context"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// A cRunner runs the kernel as compiled C, in a child process.
type cRunner struct {
	*child
	kernel        *nest.Kernel
	compiler      *compiler
	variants      []codegen.Variant
	variant       int // the index of the one that place chose
	evictionBytes int64
	addresses     []uint64 // of the arrays, in the child
}

func startCRunner(
	ctx context.Context, c *compiler, k *nest.Kernel, plans []storage.Plan, m allocation, warn func(string),
) (*cRunner, error) {
	variants := variantsFor(k, plans)
	program, err := launch(ctx, c, timedSource(k, variants, c.pdep), warn)
	if err != nil {
		return nil, err
	}
	r := &cRunner{child: program, kernel: k, compiler: c, variants: variants, evictionBytes: m.evictionBytes}
	for i, size := range k.Sizes {
		r.send(commandSize, int64(i), size.Value)
	}
	for i, a := range k.Arrays {
		r.sendMap(a, m.arrayBytes[i], m.hugePages)
	}
	r.send(commandGo, 0)
	for i := range k.Arrays {
		r.addresses = append(r.addresses, uint64(r.send(commandAddress, int64(i))))
	}
	if r.failed() {
		return nil, r.close()
	}
	return r, nil
}

// variantsFor keeps the common variants first, so that one cached program serves most requests.
func variantsFor(k *nest.Kernel, plans []storage.Plan) []codegen.Variant {
	variants := codegen.CommonVariants(k)
	for _, plan := range plans {
		v := codegen.VariantOf(k, plan)
		if indexOf(variants, v) < 0 {
			variants = append(variants, v)
		}
	}
	return variants
}

func indexOf(variants []codegen.Variant, v codegen.Variant) int {
	return slices.IndexFunc(variants, func(w codegen.Variant) bool { return slices.Equal(v, w) })
}

func (r *cRunner) method() string {
	tables := func(a codegen.ArrayAddressing) bool { return a.Addressing == codegen.Tables }
	if r.compiler.pdep && slices.ContainsFunc(slices.Concat(r.variants...), tables) {
		return r.compiler.String() + ", but tables for tiles"
	}
	return r.compiler.String()
}

func (r *cRunner) strict() bool { return r.compiler.strict() }

func (r *cRunner) has(plan storage.Plan) bool {
	return indexOf(r.variants, codegen.VariantOf(r.kernel, plan)) >= 0
}

func (r *cRunner) place(plan storage.Plan) {
	r.variant = indexOf(r.variants, codegen.VariantOf(r.kernel, plan))
	r.sendPlan(r.kernel, plan)
}

func (r *cRunner) fill(b trace.Box)  { r.sendBox(commandFill, b, 0) }
func (r *cRunner) check(b trace.Box) { r.sendBox(commandCheck, b) }

func (r *cRunner) evict() {
	r.send(commandEvict, r.evictionBytes)
	r.send(commandZero, 0)
}

func (r *cRunner) run(loop int, first, count int64) float64 {
	r.send(commandWindow, int64(loop), first, count, int64(r.variant), 0)
	return r.timeCall()
}

func (r *cRunner) location() (int, []uint64) { return r.cmd.Process.Pid, r.addresses }
