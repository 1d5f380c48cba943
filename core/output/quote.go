package output

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// Quote makes an argument safe to paste into a shell.
func Quote(word string) string {
	quoted, _ := syntax.Quote(word, syntax.LangBash) // it refuses only NUL, which no argument can hold
	// An = matters only in a command's first word, and without quotes a script can split -D N=64 at spaces.
	if plain := strings.ReplaceAll(word, "=", "_"); plain != word && Quote(plain) == plain {
		return word
	}
	return quoted
}

// QuotePath is Quote for a path, which must not pass for an option.
func QuotePath(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	return Quote(path)
}
