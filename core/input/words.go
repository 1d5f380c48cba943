package input

import "mvdan.cc/sh/v3/shell"

// Words splits a command, such as $CC, as a shell does. It runs nothing. at names where the text is from.
func Words(at Pos, text string) ([]string, error) {
	words, err := shell.Fields(text, nil)
	if err != nil {
		return nil, at.Errorf("cannot be split into words: %v", err)
	}
	return words, nil
}
