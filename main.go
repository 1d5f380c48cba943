// Bitloom finds the memory layout that makes an array kernel fast.
package main

import (
	"os"

	"github.com/bitloom-hpc/bitloom/tui/cli"
)

func main() { os.Exit(cli.Main()) }
