//go:build long

package tui

func init() { thoroughness = 4 }
