package native

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/bitloom-hpc/bitloom/patterns/driver"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// A form says which of an entry's programs is meant.
type form struct {
	// sliced takes the bounds of the outermost loops at run time.
	sliced bool
	// strict is built for IEEE 754 arithmetic and one thread, in place of the user's flags.
	strict bool
	// conversion copies the arrays into the entry's layouts and back, and runs no kernel.
	conversion bool
}

// A program is an entry in one form, compiled.
type program struct {
	form
	path  string
	trace *trace.Program
	plan  storage.Plan
	// result is that of a call of the whole kernel, once one has been timed.
	result result

	mu   sync.Mutex // held during the build
	done bool
	err  error
}

// IsWhole reports whether a sample of that share runs the whole kernel. Slices of more would save too little to be
// worth their error.
func IsWhole(share float64) bool { return share >= 0.5 }

// Build compiles the entries for samples of that share, on up to workers cores, or on all if that is 0. It returns
// each entry's error. An entry that ctx has cut short can be built again.
func (ps *Programs) Build(ctx context.Context, entries []Entry, share float64, workers int) []error {
	return ps.buildAll(ctx, entries, form{sliced: !IsWhole(share)}, workers)
}

func (ps *Programs) buildAll(ctx context.Context, entries []Entry, f form, workers int) []error {
	errs := make([]error, len(entries))
	slots := make(chan struct{}, cmp.Or(workers, runtime.GOMAXPROCS(0)))
	var wg sync.WaitGroup
	for i, e := range entries {
		slots <- struct{}{}
		wg.Go(func() {
			_, errs[i] = ps.build(ctx, e, f)
			<-slots
		})
	}
	wg.Wait()
	return errs
}

func (ps *Programs) build(ctx context.Context, e Entry, f form) (*program, error) {
	p, err := ps.programOf(e, f)
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.done {
		p.err = cmp.Or(ctx.Err(), ps.compile(ctx, e, p))
		p.done = p.err == nil || ctx.Err() == nil
	}
	return p, p.err
}

// programOf returns the one record of an entry's program, which may not be built yet.
func (ps *Programs) programOf(e Entry, f form) (p *program, err error) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	traced := ps.original
	if e.Kernel != nil {
		if ps.traces[e.Kernel] == nil {
			ps.traces[e.Kernel], err = trace.Compile(e.Kernel)
		}
		traced = ps.traces[e.Kernel]
	}
	if err != nil {
		return nil, err
	}
	key := fmt.Sprintf("%p %v %v", traced, e.Plan, f)
	if e.Source != nil {
		key += fmt.Sprint(e.Source.Edit)
	}
	if ps.built[key] == nil {
		path := filepath.Join(ps.folder.path, fmt.Sprint("program", len(ps.built)))
		ps.built[key] = &program{form: f, path: path, trace: traced, plan: e.Plan}
	}
	return ps.built[key], nil
}

func (ps *Programs) compile(ctx context.Context, e Entry, p *program) error {
	k, flags := p.trace.Kernel, ps.flags
	if p.strict {
		flags = ps.compiler.dialect.flags(false)
	}
	if p.conversion {
		p.plan = storage.RowMajor(k) // what the harness fills
	}
	if _, err := planAllocation(k, []storage.Plan{e.Plan}, false); err != nil {
		return err
	}
	source, isCPlusPlus, err := ps.source(e, p)
	if err != nil {
		return err
	}
	harness, err := ps.harness(ctx, flags, k)
	if err != nil {
		return err
	}
	own := inLanguage(flags, isCPlusPlus)
	linked := unlessC(own, harness)
	if isCPlusPlus {
		linked = append(linked, "-lstdc++")
	}
	_, err = ps.compiler.compile(ctx, lenient(own), source, p.path, linked...)
	return err
}

// inLanguage drops a standard of the other language from the flags. The user's text may be C++, and bitloom's is C.
func inLanguage(flags []string, isCPlusPlus bool) []string {
	flags = slices.DeleteFunc(slices.Clone(flags), func(flag string) bool {
		return strings.HasPrefix(flag, "-std=") && strings.Contains(flag, "++") != isCPlusPlus
	})
	if isCPlusPlus {
		return append(flags, "-x", "c++")
	}
	return flags
}

func (ps *Programs) source(e Entry, p *program) (text string, isCPlusPlus bool, err error) {
	k := p.trace.Kernel
	if p.conversion {
		text, err = driver.Conversion(k, e.Plan)
		return text, false, err
	}
	if e.Source != nil {
		text, err = e.Source.Program(p.sliced)
		if _, errWhole := e.Source.Program(false); err == nil || errWhole != nil {
			return text, e.Source.IsCPlusPlus(), err
		}
		ps.Warn(fmt.Sprintf("%v, so in slices the same loops as exported stand in for them", err))
	}
	text, err = driver.Exported(k, e.Plan, p.sliced)
	return text, false, err
}

// lenient turns warnings off if the flags make errors of them, since the text around the kernel is not the user's.
func lenient(flags []string) []string {
	if slices.ContainsFunc(flags, func(flag string) bool { return strings.Contains(flag, "error") }) {
		return append(slices.Clone(flags), "-w")
	}
	return flags
}

// withoutSources drops the further source files that the flags link in, which -c would refuse.
func withoutSources(flags []string) (kept []string) {
	for i, flag := range flags {
		isSource := !strings.HasPrefix(flag, "-") && slices.Contains([]string{".c", ".s", ".S"}, filepath.Ext(flag))
		if !isSource || i > 0 && flags[i-1] == "-include" {
			kept = append(kept, flag)
		}
	}
	return kept
}

// unlessC returns the arguments that link an object, which after -x c would be taken for source.
func unlessC(flags []string, object string) []string {
	if slices.Contains(flags, "-x") {
		return []string{"-x", "none", object}
	}
	return []string{object}
}

// harness returns the path of the harness's object file for those flags, and compiles it if it is not there.
func (ps *Programs) harness(ctx context.Context, flags []string, k *nest.Kernel) (string, error) {
	// Padding at most triples a row, as when 9 doubles become 24.
	const usualStack, mostPadding = 8 << 20, 3
	stack := int64(usualStack)
	for i, placed := range storage.RowMajor(k) {
		if a := k.Arrays[i]; a.Origin == nest.Local {
			stack += mostPadding * placed.Elements * a.Elem.Size
		}
	}
	source := harnessSource(k, len(driver.OuterLoops(k)), ps.options.Threads, stack)
	path := filepath.Join(ps.folder.path, "harness"+digest(fmt.Append(nil, source, flags))+".o")
	ps.harnessMu.Lock()
	defer ps.harnessMu.Unlock()
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	// Filling must be quick whatever the user's flags, and must not take long to compile.
	flags = slices.Concat(withoutSources(lenient(inLanguage(flags, false))),
		strings.Fields(ps.compiler.dialect.Optimise))
	_, err := ps.compiler.translate(ctx, flags, source, path+".new", []string{"-c"})
	if err != nil {
		return "", err
	}
	return path, os.Rename(path+".new", path)
}
