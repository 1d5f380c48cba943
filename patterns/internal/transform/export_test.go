package transform

import "github.com/bitloom-hpc/bitloom/patterns/nest"

// Stages lets tests that need the front end see what each pass makes.
var Stages = stages

// Verify checks what a pass has made of an input.
func Verify(input []nest.Stmt, pass string, made []nest.Stmt) error {
	return newVerifier(input, Target{}).after(pass, made)
}
