package slurm

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// fake puts shell scripts on the PATH in place of Slurm's commands. It returns a function that reads their calls.
func fake(t *testing.T, scripts map[string]string) (calls func() string) {
	t.Helper()
	dir := t.TempDir()
	log := filepath.Join(dir, "calls")
	for _, name := range []string{"sbatch", "squeue", "scancel", "scontrol", "srun"} {
		text := "#!/bin/sh\necho " + name + ` "$@" >>"$CALLS"` + "\n" + scripts[name] + "\n"
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	t.Setenv("CALLS", log)
	for _, name := range []string{"SLURM_JOB_ID", "SLURM_JOBID", "SLURMD_NODENAME", "SBATCH_CLUSTERS"} {
		t.Setenv(name, "")
	}
	return func() string {
		data, _ := os.ReadFile(log)
		return string(data)
	}
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func TestSubmitPassesTheRequestAndReadsTheCluster(t *testing.T) {
	calls := fake(t, map[string]string{"sbatch": "echo 'a notice from the site'; echo '42;west'"})
	a := Array{Resources: Resources{Partition: "p"}, Size: 3, Delay: time.Minute, Logs: "/100%", Script: "job.sh"}
	if got, err := a.Submit(t.Context()); err != nil || got != (Receipt{"42", "west"}) {
		t.Errorf("%v, %v", got, err)
	}
	wantAll(t, calls(), "--partition=p", "--array=0-2", "--export=ALL", "--begin=now+60", "/100%%/%A_%a.out")
}

func TestSubmitTellsLimitsFromOtherRefusals(t *testing.T) {
	const policy = "Job violates accounting/QOS policy (job submit limit, users size and/or time limits)"
	for _, c := range []struct {
		message, then string
		limit, full   bool
	}{
		{"Slurm temporarily unable to accept job, sleeping and retrying", "exec sleep 600", true, true},
		{"QOSMaxSubmitJobPerUserLimit " + policy, "exit 1", true, true},
		{"AssocGrpSubmitJobsLimit " + policy, "exit 1", true, true},
		{"QOSMaxWallDurationPerJobLimit " + policy, "exit 1", true, false},
		{"Invalid job array specification", "exit 1", true, false},
		{"Invalid partition name specified", "exit 1", false, false},
	} {
		fake(t, map[string]string{"sbatch": "echo '" + c.message + "' >&2; " + c.then})
		_, err := Array{Size: 9}.Submit(t.Context())
		limit := &LimitError{}
		if errors.As(err, &limit) != c.limit || limit.QueueFull != c.full || !strings.Contains(err.Error(), c.message) {
			t.Errorf("%s: got %#v", c.message, err)
		}
	}
}

func TestMaxArraySizeIsTheLowerOfTwoSettings(t *testing.T) {
	for config, want := range map[string]int{
		"": 1001, "MaxArraySize = 50": 50, "MaxArraySize = 0": 0,
		"MaxArraySize = 50\nSchedulerParameters = max_array_tasks=7": 7,
	} {
		fake(t, map[string]string{"scontrol": "echo '" + config + "'"})
		if got, err := MaxArraySize(t.Context()); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: %d, %v", config, got, err)
		}
	}
}

func TestQueueAsksTheDefaultCluster(t *testing.T) {
	calls := fake(t, map[string]string{
		"squeue": `printf 'CLUSTER: west\n7|0|RUNNING|n1|None\n7|1|PENDING||Priority\n8|N/A|RUNNING|n2|None\n'`,
	})
	t.Setenv("SBATCH_CLUSTERS", "west")
	want := map[Task]Place{{"7", 0}: {true, "n1", ""}, {"7", 1}: {false, "", "Priority"}}
	if got, err := DefaultCluster().Queue(t.Context()); err != nil || !maps.Equal(got, want) {
		t.Errorf("%v, %v", got, err)
	}
	wantAll(t, calls(), "squeue --clusters=west")
}

func TestEnvironmentKeepsOnlyDefaultsForTheRequest(t *testing.T) {
	for _, c := range []struct {
		command, job, name string
		kept               bool
	}{
		{"srun", "", "CFLAGS", true}, {"srun", "5", "SLURM_CONF", true}, {"srun", "5", "SLURM_ACCOUNT", true},
		{"srun", "", "SLURM_LABELIO", false}, {"srun", "", "SRUN_OUTPUT", false}, {"srun", "5", "SLURM_NTASKS", false},
		{"srun", "", "SLURM_MEM_PER_CPU", true}, {"sbatch", "5", "SLURM_MEM_PER_CPU", false},
		{"sbatch", "", "SBATCH_QOS", true}, {"sbatch", "", "SBATCH_WAIT", false},
		{"sbatch", "", "SBATCH_EXPORT", false}, {"squeue", "", "SLURM_CLUSTERS", false},
		{"squeue", "", "SQUEUE_STATES", false}, {"scontrol", "", "SLURM_JSON", false},
	} {
		t.Setenv("SLURM_JOB_ID", c.job)
		t.Setenv(c.name, "x")
		if strings.Contains(strings.Join(environment(c.command), "\n"), c.name+"=x") != c.kept {
			t.Errorf("%+v", c)
		}
	}
}

func TestRunChoosesWhereByTheEnclosingJob(t *testing.T) {
	const srun = `case "$*" in
		*=nope*) echo invalid partition >&2; exit 1;;
		*--test-only*) ;;
		*--jobid=5*) echo step $SLURM_OVERLAP;;
		*) [ -z "$BUSY" ] || { echo nodes are busy >&2; exit 1; }; echo job;;
	esac`
	const scontrol = `case $2 in show) [ $3 = node ] && echo CPUTot=8 ||
		echo JobId=5 JobState=$STATE Account='(null)' Partition=p NodeList=n1 BatchHost=n1 NumNodes=1 NumCPUs=$CPUS;;
	esac`
	for _, c := range []struct{ state, cpus, jobs, busy, partition, want, note string }{
		{"RUNNING", "8", "5", "", "", "step 1", "has all of n1"},
		{"RUNNING", "8", "5 6", "", "", "job", "other jobs seen there: 1"},
		{"RUNNING", "2", "5", "", "", "job", "2 of the 8 CPUs"},
		{"RUNNING", "2", "5", "yes", "", "step 1", "other jobs can disturb it"},
		{"RUNNING", "8", "5", "", "nope", "srun failed: invalid partition", "does not meet"},
		{"TIMEOUT", "8", "", "", "", "job", ""},
	} {
		fake(t, map[string]string{"srun": srun, "scontrol": scontrol, "squeue": "echo " + c.jobs})
		t.Setenv("SLURM_JOB_ID", "5")
		t.Setenv("STATE", c.state)
		t.Setenv("CPUS", c.cpus)
		t.Setenv("BUSY", c.busy)
		var got, notes string
		err := Command{
			Resources: Resources{Partition: c.partition},
			Line:      func(line []byte) { got += string(line) },
			Note:      func(note string) { notes += note },
		}.Run(t.Context())
		if err != nil {
			got += err.Error()
		}
		if got != c.want || !strings.Contains(notes, c.note) {
			t.Errorf("%+v: got %q, with the notes %q", c, got, notes)
		}
	}
}

func TestRunPassesOnThatTheQueueIsFull(t *testing.T) {
	fake(t, map[string]string{"srun": "echo 'queue full, sleeping and retrying' >&2; cat"})
	var got, notes string
	c := Command{Stdin: []byte("in"), Line: func(b []byte) { got = string(b) }, Note: func(s string) { notes = s }}
	if err := c.Run(t.Context()); err != nil || got != "in" || !strings.Contains(notes, "queue full") {
		t.Errorf("%q, %q, %v", got, notes, err)
	}
}
