package layout

import (
	"encoding/json"
	"slices"
)

// This file is the form in which saved runs hold a set: a list of numbers for each layout, and then any schedule as
// text. In a layout's numbers, one of these marks stands between the tile's bits and the grid's order.
const (
	gridMark       = -1
	paddedGridMark = -2
)

// MarshalJSON writes the stored form.
func (t Tiling) MarshalJSON() ([]byte, error) {
	numbers := append([]int{}, t.Tile...)
	if t.Padded {
		numbers = append(numbers, paddedGridMark)
	} else if t.Tiled() {
		numbers = append(numbers, gridMark)
	}
	return json.Marshal(append(numbers, t.Order...))
}

// UnmarshalJSON reads the stored form. Fits tells whether the result makes sense.
func (t *Tiling) UnmarshalJSON(data []byte) error {
	var numbers []int
	err := json.Unmarshal(data, &numbers)
	*t = Tiling{Tile: numbers}
	if at := slices.IndexFunc(numbers, func(d int) bool { return d == gridMark || d == paddedGridMark }); at >= 0 {
		*t = Tiling{Tile: numbers[:at:at], Order: numbers[at+1:], Padded: numbers[at] == paddedGridMark}
	}
	return err
}

// MarshalJSON writes the stored form.
func (s Set) MarshalJSON() ([]byte, error) {
	if !s.Ordered() {
		return json.Marshal(s.Arrays)
	}
	var list []any
	for _, t := range s.Arrays {
		list = append(list, t)
	}
	return json.Marshal(append(list, s.Order()))
}

// UnmarshalJSON reads the stored form.
func (s *Set) UnmarshalJSON(data []byte) error {
	*s = Set{}
	var list []json.RawMessage
	if err := json.Unmarshal(data, &list); err != nil || list == nil {
		return err
	}
	s.Arrays = make([]Tiling, 0, len(list))
	for i, item := range list {
		var t Tiling
		if item[0] == '"' && i == len(list)-1 {
			var text string
			err := json.Unmarshal(item, &text)
			s.Schedule = ParseSchedule(text)
			return err
		}
		if err := t.UnmarshalJSON(item); err != nil {
			return err
		}
		s.Arrays = append(s.Arrays, t)
	}
	return nil
}
