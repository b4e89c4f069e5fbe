// Package record is the part of result.json that describes a game and its answer.
package record

import (
	"fmt"
	"strings"
)

// Game is enough to build the game again for predict, and to show its answer.
type Game struct {
	File       string               `json:"file"`
	Text       string               `json:"text"`
	Parameters map[string]Parameter `json:"parameters,omitempty"`
	Variables  []Variable           `json:"variables"`

	// The rest is missing if the run diverged or was cut short.
	Answered  bool   `json:"answered"`
	TiedRows  *int   `json:"tied_rows,omitempty"` // nil unless the rows have kinks, and auto converged
	Constants Floats `json:"constants,omitempty"` // the means that are free of unknowns
	Means     Floats `json:"means,omitempty"`     // the other means that by-row outputs use
	Shown     Shown  `json:"shown,omitzero"`
}

// Parameter is a value in force. A matrix is stored by rows.
type Parameter struct {
	Shape   []int  `json:"shape"`
	Values  Floats `json:"values"`
	Default bool   `json:"default,omitempty"`
}

// Variable is the entries of x from From on. A number has an empty Shape.
type Variable struct {
	Name  string `json:"name"`
	Shape []int  `json:"shape"`
	From  int    `json:"from"`
}

// Shown is what the report shows. Its size is bounded, whatever the game's.
type Shown struct {
	Variables    []Excerpt     `json:"variables,omitempty"`
	Losses       []Excerpt     `json:"losses,omitempty"`
	Requirements []Requirement `json:"requirements,omitempty"`
	Outputs      []Excerpt     `json:"outputs,omitempty"`
	RowOutputs   []string      `json:"row_outputs,omitempty"`
	LeftOut      int           `json:"left_out,omitempty"` // of those five lists together

	Deviations []Deviation `json:"deviations,omitempty"`
	Players    int         `json:"players,omitempty"` // with a deviation or without
	Sample     int         `json:"sample,omitempty"`  // the rows behind the deviations, unless that is all
}

// Requirement has the Excess of the entries that its Multiplier shows.
type Requirement struct {
	Multiplier Excerpt `json:"multiplier"`
	Excess     Floats  `json:"excess"`
	Equal      bool    `json:"equal,omitempty"`
}

// Excerpt is a value, or some of its entries.
type Excerpt struct {
	Name   string `json:"name"`
	Shape  []int  `json:"shape,omitempty"`
	Len    int    `json:"len"`
	Range  Floats `json:"range"` // the least and the greatest of all entries
	At     []int  `json:"at"`
	Values Floats `json:"values"`

	// Names is nil for entries that go by number, which are evenly spaced. Named entries are all, or the largest.
	Names []string `json:"names,omitempty"`
	// A matrix that is here in full has these in place of Names.
	Rows    []string `json:"rows,omitempty"`
	Columns []string `json:"columns,omitempty"`
}

// Deviation is a player's loss, or gain, as it alone moves one of its unknowns.
type Deviation struct {
	Player     string `json:"player"`
	Maximizes  bool   `json:"maximizes,omitempty"`
	Lagrangian bool   `json:"lagrangian,omitempty"`
	Moves      string `json:"moves"`
	Against    string `json:"against,omitempty"` // the unknown that moves the other way, to keep a total
	X          Floats `json:"x"`
	Y          Floats `json:"y"`
	Answer     int    `json:"answer"` // its place in X
}

// Size is like "24 entries" or "3 × 4 entries".
func (e Excerpt) Size() string {
	if len(e.Shape) == 2 {
		return fmt.Sprintf("%d × %d entries", e.Shape[0], e.Shape[1])
	}
	return fmt.Sprintf("%d entries", e.Len)
}

// LossWord says what one of the Losses is.
func (e Excerpt) LossWord() string {
	if strings.HasPrefix(e.Name, "maximize") {
		return "gain"
	}
	return "loss"
}
