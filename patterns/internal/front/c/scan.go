package c

import (
	"iter"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
)

type tokenKind uint8

const (
	endOfText tokenKind = iota
	word                // an identifier or a keyword
	number
	quoted // a string or a character
	mark   // punctuation
	directive
)

// A token is one of the preprocessor's. A directive is one token, whose text is its logical line after the #.
type token struct {
	text       string
	kind       tokenKind
	spaced     bool // white space precedes it
	file       *file
	line, col  int
	start, end int // its bytes in the scanned text
}

func (t token) pos() input.Pos {
	if t.file == nil {
		return input.Pos{}
	}
	return input.Pos{File: t.file.name, Line: t.line, Col: t.col}
}

// command splits a directive into its name and the rest.
func (t token) command() (name, rest string) {
	if t.kind != directive {
		return "", ""
	}
	n := 0
	for n < len(t.text) && isWordByte(t.text[n]) {
		n++
	}
	return t.text[:n], strings.TrimSpace(t.text[n:])
}

// pragma returns what follows #pragma, or "".
func (t token) pragma() string {
	if name, rest := t.command(); name == "pragma" {
		return rest
	}
	return ""
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func isWordByte(c byte) bool {
	return c|0x20 >= 'a' && c|0x20 <= 'z' || isDigit(c) || c == '_' || c == '$' || c >= 0x80
}

// A scanner takes any bytes and any line ends, so that it finds the same tokens in a file as in its decoded text.
type scanner struct {
	text            string
	at              int
	line, lineStart int
}

func scan(text string, f *file) (list tokens) {
	if long := 1 << 16; len(text) > long { // growing would take several times the memory
		count := 0
		for range each(text, f) {
			count++
		}
		list = make(tokens, 0, count)
	}
	return slices.AppendSeq(list, each(text, f))
}

func each(text string, f *file) iter.Seq[token] {
	return func(yield func(token) bool) { scanTo(text, f, yield) }
}

func scanTo(text string, f *file, yield func(token) bool) {
	s := &scanner{text: text, line: 1}
	if strings.HasPrefix(text, "\ufeff") {
		s.at, s.lineStart = len("\ufeff"), len("\ufeff")
	}
	for startsLine := true; ; startsLine = false {
		before := s.at
		for s.space(); s.lineEnd(); s.space() {
			startsLine = true
		}
		if s.at == len(text) {
			return
		}
		t := token{spaced: s.at > before, file: f, line: s.line, col: s.at - s.lineStart + 1, start: s.at}
		if startsLine && text[s.at] == '#' {
			t.kind, t.text = directive, s.directive()
		} else {
			t.kind = s.token()
			t.text = text[t.start:s.at]
		}
		if t.end = s.at; !yield(t) {
			return
		}
	}
}

func (s *scanner) skip(prefix string) bool {
	found := strings.HasPrefix(s.text[s.at:], prefix)
	if found {
		s.at += len(prefix)
	}
	return found
}

func (s *scanner) atLineEnd() bool {
	return s.at == len(s.text) || s.text[s.at] == '\n' || s.text[s.at] == '\r'
}

func (s *scanner) lineEnd() bool {
	found := s.skip("\r\n") || s.skip("\n") || s.skip("\r")
	if found {
		s.line, s.lineStart = s.line+1, s.at
	}
	return found
}

// splice passes a backslash that continues a line.
func (s *scanner) splice() bool {
	before := s.at
	if s.skip(`\`) {
		for s.skip(" ") || s.skip("\t") {
			continue // compilers allow that
		}
		if s.lineEnd() {
			return true
		}
	}
	s.at = before
	return false
}

// until passes all up to the end of a comment or a raw string.
func (s *scanner) until(end string) {
	for s.at < len(s.text) && !s.skip(end) {
		if !s.lineEnd() {
			s.at++
		}
	}
}

// space passes white space and comments, as far as the end of the logical line.
func (s *scanner) space() {
	for s.at < len(s.text) {
		switch c := s.text[s.at]; {
		case c == ' ', c == '\t', c == '\f', c == '\v':
			s.at++
		case s.splice():
		case s.skip("/*"):
			s.until("*/")
		case s.skip("//"):
			for !s.atLineEnd() {
				if !s.splice() {
					s.at++
				}
			}
		default:
			return
		}
	}
}

func (s *scanner) directive() string {
	var b strings.Builder
	for s.at++; ; {
		before := s.at
		if s.space(); s.atLineEnd() {
			return b.String()
		}
		if s.at > before && b.Len() > 0 {
			b.WriteByte(' ')
		}
		before = s.at
		s.token()
		b.WriteString(s.text[before:s.at])
	}
}

var marks = strings.Fields("<<= >>= ... :: -> ++ -- << >> && || += -= *= /= %= &= |= ^= <= >= == != ##")

func (s *scanner) token() tokenKind {
	start, c := s.at, s.text[s.at]
	switch {
	case isDigit(c), c == '.' && s.at+1 < len(s.text) && isDigit(s.text[s.at+1]):
		s.number()
		return number
	case isWordByte(c):
		for s.at < len(s.text) && isWordByte(s.text[s.at]) {
			s.at++
		}
		if s.quotedAfter(s.text[start:s.at]) {
			return quoted
		}
		return word
	case s.quotedAfter(""):
		return quoted
	}
	for _, m := range marks {
		if m[0] == c && s.skip(m) {
			return mark
		}
	}
	s.at++
	return mark
}

func (s *scanner) number() {
	for s.at++; s.at < len(s.text); s.at++ {
		c, before := s.text[s.at], s.text[s.at-1]|0x20
		isSign := (c == '+' || c == '-') && (before == 'e' || before == 'p')
		isSeparator := c == '\'' && s.at+1 < len(s.text) && isDigit(s.text[s.at+1])
		if !isWordByte(c) && c != '.' && !isSign && !isSeparator {
			return
		}
	}
}

// quotedAfter passes a string or a character, if one follows and may have that prefix. An open quote is none.
func (s *scanner) quotedAfter(prefix string) bool {
	if s.at == len(s.text) || s.text[s.at] != '"' && s.text[s.at] != '\'' {
		return false
	}
	before, quote := *s, s.text[s.at:s.at+1]
	encoding, isRaw := strings.CutSuffix(prefix, "R")
	if encoding != "" && !isOneOf(encoding, "L u U u8") {
		return false
	}
	s.at++
	if delimiter, _, found := strings.Cut(s.text[s.at:], "("); isRaw && found {
		s.until(")" + delimiter + quote)
		return true
	}
	for !s.atLineEnd() {
		switch {
		case s.skip(quote):
			return true
		case !s.splice() && !s.skip(`\\`) && !s.skip(`\`+quote):
			s.at++
		}
	}
	*s = before
	return false
}
