// Package schema records how a user's file became rows of numbers, so that results
// carry the user's names and new rows can be encoded the same way. It is stored in
// manifests and in result.json.
package schema

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Layout is what a row holds.
type Layout string

// The layouts.
const (
	Table     Layout = "table"     // features and a label
	Scenarios Layout = "scenarios" // the named numbers of a Cournot market
	Affine    Layout = "affine"    // M_i by rows, then b_i
	Matrix    Layout = "matrix"    // a payoff matrix by rows
)

// Role is what became of a CSV column.
type Role string

// The roles.
const (
	Number  Role = "number"
	Text    Role = "text" // one feature for each category
	Label   Role = "label"
	Weight  Role = "weight"
	Offset  Role = "offset"
	Dropped Role = "dropped"
)

// Column is one column of a CSV file.
type Column struct {
	Name       string   `json:"name"`
	Role       Role     `json:"role"`
	Categories []string `json:"categories,omitempty"` // sorted; "" stands for a missing value
	Index      bool     `json:"index,omitempty"`      // an unnamed row index
	// ByValue marks categories whose numbers are sorted by value, before words.
	ByValue bool `json:"by_value,omitempty"`
}

// Class is one value of the label, or one group.
type Class struct {
	Name   string  `json:"name"`
	Value  float64 `json:"value"`
	Count  int     `json:"count"`
	Weight float64 `json:"weight,omitempty"` // of its rows together, if they have weights
}

// MaxClasses is the most values that a label for classification, or a group, may take.
const MaxClasses = 10000

// Revision is the latest Schema.Revision. In revision 0, a number among words went by its value and
// not by its spelling, NA was missing in every format, and a first column with no name was always an index.
const Revision = 1

// Schema is the encoding of one data set.
type Schema struct {
	Format   string `json:"format"` // a name that --format takes
	Layout   Layout `json:"layout"`
	Features int    `json:"features"`
	Shape    []int  `json:"shape,omitempty"` // of M_i
	// Triplets marks a sparse M. Its row holds b, and then the row, column and value of each entry.
	Triplets bool `json:"triplets,omitempty"`
	// Constraints is nil unless an affine problem has some.
	Constraints *Constraints `json:"constraints,omitempty"`

	// Game marks a table that was read for a game. It may have no label, and no features.
	Game bool `json:"game,omitempty"`

	Header  bool     `json:"header,omitempty"`
	Decimal string   `json:"decimal,omitempty"`
	Columns []Column `json:"columns,omitempty"`

	// Without Columns, features go by number.
	IndexBase int   `json:"index_base"`
	Removed   []int `json:"removed,omitempty"` // sorted numbers that are no features

	Missing string    `json:"missing,omitempty"` // what became of missing numbers: drop or mean
	Means   []float64 `json:"means,omitempty"`   // by feature, with mean

	LabelName string  `json:"label,omitempty"`
	TextLabel bool    `json:"text_label,omitempty"`
	Classes   []Class `json:"classes,omitempty"`  // sorted; none if there are too many
	Positive  string  `json:"positive,omitempty"` // as the user gave it
	Groups    []Class `json:"groups,omitempty"`   // sorted

	WeightName  string  `json:"weight,omitempty"`       // the column or array of row weights
	TotalWeight float64 `json:"total_weight,omitempty"` // 0 if every row counts once

	OffsetName string `json:"offset,omitempty"` // the column or array that is added to each row's score

	Markers []string `json:"markers,omitempty"` // of a missing value, from --na
	Words   []string `json:"words,omitempty"`   // that are no missing value, from --not-na
	Typed   bool     `json:"typed,omitempty"`   // the CSV file stood for typed columns, such as a DataFrame's

	// Revision is that of the rules by which cells became categories. New rows are read by the same rules.
	Revision int `json:"revision,omitempty"`

	// The strategies of a game, where its file names them.
	RowNames    []string `json:"row_names,omitempty"`
	ColumnNames []string `json:"column_names,omitempty"`
}

// Weighted reports whether the rows have weights.
func (s *Schema) Weighted() bool { return s.TotalWeight > 0 }

// HasOffsets reports whether the rows have offsets.
func (s *Schema) HasOffsets() bool { return s.OffsetName != "" }

// FeatureNames returns the name of each feature, by its position.
func (s *Schema) FeatureNames() func(j int) string {
	if s.Columns == nil {
		return func(j int) string {
			j += s.IndexBase
			for _, removed := range s.Removed {
				if removed <= j {
					j++
				}
			}
			return strconv.Itoa(j)
		}
	}
	var names []string
	for _, c := range s.Columns {
		if c.Role == Number {
			names = append(names, c.Name)
		}
		for _, category := range c.Categories {
			names = append(names, c.Name+"="+CategoryName(category))
		}
	}
	return func(j int) string { return names[j] }
}

// CategoryName is a category as users see it.
func CategoryName(category string) string {
	if category == "" {
		return "(missing)"
	}
	return category
}

// Check refuses a stored schema that contradicts itself.
func (s *Schema) Check() error {
	features := 0
	for _, c := range s.Columns {
		features += len(c.Categories)
		if c.Role == Number {
			features++
		}
	}
	shaped := len(s.Shape) == 2 && min(s.Shape[0], s.Shape[1]) > 0 && max(s.Shape[0], s.Shape[1]) <= s.Features
	switch {
	case s.Features < 0, s.Features == 0 && s.Layout != Table, s.Columns != nil && features != s.Features,
		s.Means != nil && len(s.Means) != s.Features,
		s.Layout == Matrix && (!shaped || s.Shape[0]*s.Shape[1] != s.Features),
		s.RowNames != nil && (!shaped || len(s.RowNames) != s.Shape[0]),
		s.ColumnNames != nil && (!shaped || len(s.ColumnNames) != s.Shape[1]),
		s.Layout == Affine && (!shaped || !s.Triplets && s.Shape[0]*(s.Shape[0]+1) != s.Features || s.Triplets && (s.Features-s.Shape[0])%3 != 0):
		return fmt.Errorf("its encoding does not add up to %d features", s.Features)
	}
	return nil
}

// PositiveClass is the class named by Positive or else the greater of two.
func (s *Schema) PositiveClass() (Class, error) {
	switch {
	case len(s.Classes) == 0:
		return Class{}, fmt.Errorf("label %q has more than %d values, which are no classes: name another with --label, or use least-squares", s.LabelName, MaxClasses)
	case len(s.Classes) == 1:
		return Class{}, fmt.Errorf("label %q is %q in every row: classification needs two classes", s.LabelName, s.Classes[0].Name)
	case s.Positive == "" && len(s.Classes) == 2:
		return s.Classes[1], nil
	case s.Positive == "" && !s.TextLabel && len(s.Classes) > 20:
		return Class{}, fmt.Errorf("label %q has %d different numbers: use least-squares, name another column with --label, or pick one value with --positive", s.LabelName, len(s.Classes))
	case s.Positive == "":
		return Class{}, fmt.Errorf("label %q has %d values (%s): pick one against the rest with --positive, or another column with --label",
			s.LabelName, len(s.Classes), ListClasses(s.Classes))
	}
	value, err := strconv.ParseFloat(s.Positive, 64)
	i := slices.IndexFunc(s.Classes, func(c Class) bool {
		return c.Name == s.Positive || !s.TextLabel && err == nil && c.Value == value
	})
	if i < 0 {
		return Class{}, fmt.Errorf("--positive %q is no value of label %q, which has %s", s.Positive, s.LabelName, ListClasses(s.Classes))
	}
	return s.Classes[i], nil
}

// ListClasses names the first few classes.
func ListClasses(classes []Class) string {
	var names []string
	for _, c := range classes {
		names = append(names, c.Name)
	}
	return ListNames(names)
}

// ListNames quotes the first few names.
func ListNames(names []string) string {
	var quoted []string
	for i, name := range names {
		if i == 10 {
			quoted = append(quoted, "…")
			break
		}
		quoted = append(quoted, strconv.Quote(name))
	}
	return strings.Join(quoted, ", ")
}
