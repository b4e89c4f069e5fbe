// Package check gives a game's text its meaning: it checks names and shapes, and builds the graph of every loss.
package check

import (
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/syntax"
)

// Array is the value of a parameter.
type Array struct {
	Shape  []int // none for a number
	Values []float64
}

// Value is a node with what the graph does not know of it.
type Value struct {
	*graph.Node
	Shape []int // none for a number; a matrix is stored by rows
	// Names gives those of the entries along each axis. It may be nil, and so may any of its functions.
	Names []func(k int) string
}

// Game is a text that has been checked against a table and its parameters.
//
// x is the variables in their order of declaration, and then a multiplier for each entry of each requirement.
// A mean that is free of unknowns appears in every node as entries of the input graph.Constants.
type Game struct {
	Source *syntax.File
	Graph  *graph.Graph

	Variables    []Variable
	Players      []Player
	Balances     []Balance
	Requirements []Requirement
	Outputs      []Output

	// Means are the entries of graph.Constants, in order. Each may use those before it, and none has a mean inside it.
	Means []*graph.Node

	Unknowns, Multipliers int

	Parameters  map[string]Array // as they are in force, defaults too
	ColumnsRead []string         // the table's columns, in its order
	Kinks       []Kink
	Warnings    []string
}

// Variable is x[From:From+Len].
type Variable struct {
	Value
	Name string
	At   syntax.Pos
	From int

	// Each is nil if it was not given, and else free of unknowns and of rows. Lower, Upper, Start and Unit have one entry
	// or Len. Total and Radius have one entry, or one for each row of a matrix. With a Total there is always a Lower.
	Lower, Upper, Total, Radius, Start, Unit *graph.Node
}

// Player is one call of minimize or maximize.
type Player struct {
	At        syntax.Pos
	Name      string // such as `maximize(q)`
	Variables []int  // places in Game.Variables
	Maximizes bool
	Loss      Value // as it was written: the gain of one who maximises

	// Owners is nil for one player. With each or owner it numbers, from 0, the player that has
	// each entry of the Loss, and with it that entry or row of each variable.
	Owners []int
	// OwnerName names one of those, for messages.
	OwnerName func(owner int) string
}

// Balance gives a variable's part of F.
type Balance struct {
	At       syntax.Pos
	Variable int
	Surplus  *graph.Node // of the variable's length
}

// Requirement is Excess ≤ 0, or = 0. Its multipliers are x[From:From+Excess.Len].
type Requirement struct {
	At     syntax.Pos
	Name   string
	Excess Value
	Equal  bool
	From   int
}

// Output is a column of predict if it varies by row, and else a metric. It may use means in any way.
type Output struct {
	Value
	At   syntax.Pos
	Name string
}

// Kink is a call that makes F jump, or only bend.
type Kink struct {
	At    syntax.Pos
	Call  string
	Node  *graph.Node // its result
	Jumps bool        // it is in a loss or a requirement, and not only in a balance or behind fixed
}
