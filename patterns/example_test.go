package patterns_test

import (
	"fmt"

	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

func ExampleParse() {
	const transpose = `
double A[N][N], B[N][N];
for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++)
        B[j][i] = A[i][j];`
	k, err := patterns.Parse("transpose.c", transpose, patterns.Options{Defines: []string{"N=1000"}})
	if err != nil {
		panic(err)
	}
	p, err := trace.Compile(k)
	if err != nil {
		panic(err)
	}
	fmt.Println(k.Refs, k.Groups(false), p.Total)
	// Output: [A[i][j] B[j][i]] [{[A B] 10:10}] 2000000
}
