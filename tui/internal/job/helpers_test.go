package job

import "testing"

func resolve(tb testing.TB, o Options) *Job {
	tb.Helper()
	j, err := o.Resolve(tb.Context())
	if err != nil {
		tb.Fatal(err)
	}
	return j
}
