package csv

import (
	"regexp"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

func (h *head) isGame() bool { return h.request.Layout == schema.Matrix }

var pairPattern = regexp.MustCompile(`^[(\[]?[-+−]?[\d./]+ ?[,;] ?[-+−]?[\d./]+[)\]]?$`)

// refusePairs refuses a game that may give both players' payoffs in every cell.
func refusePairs(rows []record) *raw.Fault {
	var fault *raw.Fault
	for _, r := range rows {
		for j, field := range r.fields {
			switch pair := pairPattern.Match(field); {
			case !pair && j > 0 && len(field) > 0:
				return nil
			case pair && fault == nil:
				fault = raw.FaultAt(r.line, "cells such as %s may be pairs of payoffs: a matrix game is zero-sum, so give the row player's alone; "+
					"if the commas mark decimals, pass --decimal comma", lex.Excerpt(field))
			}
		}
	}
	return fault
}
