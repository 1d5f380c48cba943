//go:build linux

package run

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// flocks are the ways in which flock behaves on cluster file systems.
var flocks = map[string]func(fd, how int) error{
	"working":    syscall.Flock,
	"ENOSYS":     func(int, int) error { return syscall.ENOSYS },
	"EOPNOTSUPP": func(int, int) error { return syscall.EOPNOTSUPP },
	"ENOLCK":     func(int, int) error { return syscall.ENOLCK },
	"local":      func(int, int) error { return nil }, // as it looks to writers on different hosts
}

func flocksOfOneHost() map[string]func(fd, how int) error {
	others := maps.Clone(flocks)
	delete(others, "local")
	return others
}

// TestMain runs the test binary as a writer, if the environment asks for one.
func TestMain(m *testing.M) {
	heartbeat = 100 * time.Millisecond
	dir := os.Getenv("WRITER_DIR")
	if dir == "" {
		fsync = func(*os.File) error { return nil } // the tests would spend most of their time waiting for the disk
		os.Exit(m.Run())
	}
	flock = flocks[os.Getenv("WRITER_FLOCK")]
	if host := os.Getenv("WRITER_HOST"); host != "" {
		here = func() place { return place{host, host, host} }
	}
	serveAsWriter(dir)
}

// serveAsWriter answers each line of its input with "ok" or an error.
func serveAsWriter(dir string) {
	var w *Writer
	var state State
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var err error
		switch lines.Text() {
		case "resume":
			w, state, err = Resume(dir)
			if err == nil {
				err = w.Err()
			}
		case "append":
			r := generation(len(state.Generations))
			r.Generation.Seconds = float64(os.Getpid())
			state.Apply(r)
			w.Append(r)
			err = w.Err()
		case "write unchecked": // as a writer does that was suspended just after it checked its lock
			_, err = w.journal.WriteAt([]byte("late\n"), w.synced+int64(w.written))
		case "close":
			err = w.Close()
		}
		if err == nil {
			fmt.Println("ok")
		} else {
			fmt.Printf("%q\n", err)
		}
	}
}

// A process is a writer in a process of its own.
type process struct {
	t   *testing.T
	cmd *exec.Cmd
	in  io.Writer
	out *bufio.Scanner
}

// spawn starts a writer. An empty host is this one.
func spawn(t *testing.T, dir, flock, host string) *process {
	t.Helper()
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), "WRITER_DIR="+dir, "WRITER_FLOCK="+flock, "WRITER_HOST="+host)
	cmd.Stderr = os.Stderr
	in, errIn := cmd.StdinPipe()
	out, errOut := cmd.StdoutPipe()
	check(t, errors.Join(errIn, errOut, cmd.Start()))
	p := &process{t, cmd, in, bufio.NewScanner(out)}
	t.Cleanup(p.kill)
	return p
}

func (p *process) send(command string) {
	_, err := fmt.Fprintln(p.in, command)
	check(p.t, err)
}

func (p *process) answer() string {
	p.out.Scan()
	return p.out.Text()
}

func (p *process) expect(command, want string) {
	p.t.Helper()
	p.send(command)
	if got := p.answer(); want == "ok" && got != want || !strings.Contains(got, want) {
		p.t.Fatalf("%s gives %s, want %s", command, got, want)
	}
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may be dead already
	_ = p.cmd.Wait()
}

func (p *process) suspend() {
	check(p.t, p.cmd.Process.Signal(syscall.SIGSTOP))
	_, err := syscall.Wait4(p.cmd.Process.Pid, nil, syscall.WUNTRACED, nil)
	check(p.t, err)
}

func (p *process) wake() { check(p.t, p.cmd.Process.Signal(syscall.SIGCONT)) }

func (p *process) name() string { return fmt.Sprint("pid ", p.cmd.Process.Pid) }

// setBeat sets the time of the last heartbeat, relative to now.
func setBeat(t *testing.T, dir string, offset time.Duration) {
	t.Helper()
	claims, err := filepath.Glob(filepath.Join(dir, claimDir, "*"))
	check(t, err)
	check(t, os.Chtimes(claims[0], time.Time{}, time.Now().Add(offset)))
}

func wantBusy(t *testing.T, dir, holder string) {
	t.Helper()
	_, _, err := Resume(dir)
	if !errors.Is(err, ErrBusy) || !input.IsBad(err) || !strings.Contains(err.Error(), holder) {
		t.Fatalf("a second writer gets %v, want it refused for %s", err, holder)
	}
}

func TestOneWriterInAProcess(t *testing.T) {
	for name, f := range flocksOfOneHost() {
		set(t, &flock, f)
		dir := saved(t)
		if _, err := Create(dir, spec); !input.IsBad(err) || !strings.Contains(err.Error(), "already holds a run") {
			t.Errorf("flock %s: a second start gives %v", name, err)
		}
		w := resume(t, dir)
		wantBusy(t, dir, fmt.Sprint("pid ", os.Getpid()))
		check(t, w.Close())
		if holder, files := Holder(dir), contents(t, dir); holder != "" || len(files) != 4 {
			t.Errorf("flock %s: afterwards %q holds the folder, which has %v", name, holder, files)
		}
	}
}

func TestOnOneHostALockLastsExactlyAsLongAsItsProcess(t *testing.T) {
	for name, f := range flocksOfOneHost() {
		set(t, &flock, f)
		dir := saved(t)
		first := spawn(t, dir, name, "")
		first.expect("resume", "ok")
		first.suspend()
		setBeat(t, dir, -2*Stale)
		wantBusy(t, dir, first.name())
		if holder := Holder(dir); !strings.HasSuffix(holder, first.name()) {
			t.Errorf("flock %s: the holder is %q", name, holder)
		}
		first.kill()
		setBeat(t, dir, 0)
		if holder := Holder(dir); holder != "" {
			t.Errorf("flock %s: %s is dead, but holds the run", name, holder)
		}
		check(t, resume(t, dir).Close())
	}
}

func TestAProcessWithADeadWritersIDHoldsNothing(t *testing.T) {
	set(t, &flock, flocks["ENOSYS"])
	dir := saved(t)
	bystander := spawn(t, saved(t), "ENOSYS", "")
	bystander.expect("resume", "ok")
	for _, pid := range []int{bystander.cmd.Process.Pid, os.Getpid()} {
		text := replace(fmt.Sprint("pid ", os.Getpid()), fmt.Sprint("pid ", pid))(ownerText(false))
		check(t, os.Mkdir(filepath.Join(dir, claimDir), 0o700))
		check(t, os.WriteFile(filepath.Join(dir, claimDir, "token"), []byte(text), 0o600))
		check(t, resume(t, dir).Close())
	}
}

func TestOfWritersThatStartTogetherOneWins(t *testing.T) {
	const writers, rounds = 4, 3
	for _, hosts := range []string{"one", "several"} {
		dir := saved(t)
		var waiting []*process
		for round := range rounds {
			for len(waiting) < writers {
				host := ""
				if hosts == "several" {
					host = fmt.Sprint("node-", round, "-", len(waiting))
				}
				waiting = append(waiting, spawn(t, dir, "ENOSYS", host))
				waiting[len(waiting)-1].expect("ready?", "ok")
			}
			for _, p := range waiting {
				p.send("resume")
			}
			var winners, losers []*process
			for _, p := range waiting {
				switch answer := p.answer(); {
				case answer == "ok":
					winners = append(winners, p)
				case strings.Contains(answer, ErrBusy.Error()):
					losers = append(losers, p)
				default:
					t.Fatalf("%s hosts, round %d: %s", hosts, round, answer)
				}
			}
			if len(winners) != 1 {
				t.Fatalf("%s hosts, round %d: %d winners", hosts, round, len(winners))
			}
			// The next round fights over a dead writer's lock.
			winners[0].expect("append", "ok")
			winners[0].kill()
			setBeat(t, dir, -2*Stale)
			waiting = losers
		}
		if n := len(open(t, dir).Generations); n != 3+rounds {
			t.Errorf("%s hosts: %d generations, want %d", hosts, n, 3+rounds)
		}
	}
}

func TestALateRivalCannotRemoveTheNextWritersClaim(t *testing.T) {
	set(t, &flock, flocks["ENOSYS"])
	dir := saved(t)
	dead := spawn(t, dir, "ENOSYS", "")
	dead.expect("resume", "ok")
	dead.kill()
	root, err := os.OpenRoot(dir)
	check(t, err)
	defer root.Close()
	gone, err := readOwners(root)
	check(t, err)

	w := resume(t, dir)
	if won, err := (&Lock{root: root}).replace(gone); won || err != nil {
		t.Errorf("the rival won: %t, %v", won, err)
	}
	check(t, w.lock.Check())
	check(t, w.Close())
}

func TestClocksThatDifferNeitherBreakNorKeepALock(t *testing.T) {
	set(t, &flock, flocks["local"])
	dir := saved(t)
	remote := spawn(t, dir, "local", "node7")
	remote.expect("resume", "ok")

	// A beat from a slow clock looks old, but the next one shows that the writer lives.
	remote.suspend()
	setBeat(t, dir, -time.Hour)
	time.AfterFunc(heartbeat/2, remote.wake)
	root, err := os.OpenRoot(dir)
	check(t, err)
	defer root.Close()
	normal := heartbeat
	set(t, &heartbeat, 20*normal) // to wait long enough on a busy machine
	wantBusy(t, dir, "node7 "+remote.name())
	heartbeat = normal

	// The last beat of a dead writer with a fast clock ages from the moment that a rival sees it.
	remote.kill()
	setBeat(t, dir, time.Hour)
	wantBusy(t, dir, "node7")
	owners, err := readOwners(root)
	check(t, err)
	if o := owners[0]; o.beat > time.Now().UnixNano() {
		t.Errorf("the last beat is still at %v", time.Unix(0, o.beat))
	}
	setBeat(t, dir, -Stale+5*time.Second)
	wantBusy(t, dir, "node7")
	setBeat(t, dir, -Stale-time.Second)
	check(t, resume(t, dir).Close())
}

func TestASuspendedWriterThatLostItsLockWritesNoMore(t *testing.T) {
	set(t, &flock, flocks["local"])
	dir := saved(t)
	sleeper := spawn(t, dir, "local", "node7")
	sleeper.expect("resume", "ok")
	sleeper.expect("append", "ok")
	sleeper.suspend()
	setBeat(t, dir, -2*Stale)

	w := resume(t, dir)
	w.Append(generation(4))
	sleeper.wake()
	sleeper.expect("write unchecked", "ok")
	sleeper.expect("append", ErrLockLost.Error())
	w.Append(generation(5))
	check(t, w.Close())
	sleeper.expect("append", errOvertaken.Error())
	sleeper.expect("close", ErrLockLost.Error())
	if r := open(t, dir); len(r.Generations) != 6 || r.Generations[4].Seconds != 0 || Holder(dir) != "" {
		t.Errorf("%d generations, of which one took %v s; held by %q", len(r.Generations), r.Seconds(), Holder(dir))
	}
}

func TestAWriterGoesOnIfItsSuccessorWroteNothing(t *testing.T) {
	set(t, &flock, flocks["local"])
	dir := saved(t)
	sleeper := spawn(t, dir, "local", "node7")
	sleeper.expect("resume", "ok")
	sleeper.expect("append", "ok")
	sleeper.suspend()
	setBeat(t, dir, -2*Stale)
	check(t, resume(t, dir).Close())
	sleeper.wake()
	sleeper.expect("append", "ok")
	sleeper.expect("close", "ok")
	if n := len(open(t, dir).Generations); n != 5 {
		t.Errorf("%d generations, want 5", n)
	}
}

func BenchmarkHolder(b *testing.B) {
	dir := saved(b)
	defer resume(b, dir).Close()
	for b.Loop() {
		Holder(dir)
	}
}
