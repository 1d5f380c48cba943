package input

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode"

	encoding "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxFileSize is far above any kernel, hierarchy or table of layouts.
const maxFileSize = 4 << 20

// ReadText reads UTF-8, or UTF-16 with a byte-order mark, and gives it Unix line ends. A byte that is not valid, as in
// a Latin-1 comment, becomes U+FFFD.
func ReadText(path string) (string, error) {
	at := Pos{File: path}
	f, err := os.Open(path)
	if err != nil {
		return "", at.Errorf("%v", Reason(err))
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err != nil {
		return "", at.Errorf("%v", Reason(err))
	}
	if len(data) > maxFileSize {
		return "", at.Errorf("larger than the limit of %d MiB", maxFileSize>>20)
	}
	data, _, err = transform.Bytes(encoding.BOMOverride(encoding.UTF8.NewDecoder()), data)
	if err != nil {
		return "", at.Errorf("cannot be decoded: %v", err)
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return "", at.Errorf("not a text file: it holds NUL bytes; save it as UTF-8")
	}
	return normaliser.Replace(string(data)), nil
}

// normaliser converts line ends, drops byte-order marks, and replaces the no-break spaces of text from a web page.
var normaliser = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\u00a0", " ")

// Reason strips the operation and path from a file error, for messages that
// already name the file.
func Reason(err error) error {
	var pe *fs.PathError
	if errors.As(err, &pe) {
		return pe.Err
	}
	return err
}

// Printable replaces control characters, so that text from a file cannot send escape sequences to the terminal. Line
// ends stay.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\t':
			return ' '
		case r != '\n' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)):
			return '?'
		}
		return r
	}, s)
}
