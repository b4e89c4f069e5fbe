package predict

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/score"
	"github.com/polyak-solver/polyak/shard"
)

// metrics compares scores with whatever labels the rows have.
type metrics struct {
	*Predictor
	classes                 map[string]int // their places
	rows, skipped, labelled int
	loss, correct           float64
	tallies                 []score.Tally

	unknown, dotted           int
	firstUnknown, firstDotted string
}

func newMetrics(p *Predictor) *metrics {
	m := &metrics{Predictor: p, classes: map[string]int{}}
	for k, class := range p.record.Encoding.Classes {
		m.classes[class.Name] = k
	}
	return m
}

func (m *metrics) add(outputs []float64, row *shard.Row, label string) {
	s, estimate := outputs[0], outputs[len(outputs)-1]
	if label == "" {
		return
	}
	if !m.classifies() {
		if y, err := strconv.ParseFloat(label, 64); err == nil {
			m.labelled, m.loss = m.labelled+1, m.loss+(estimate-y)*(estimate-y)
		} else {
			m.unknown, m.firstUnknown = m.unknown+1, cmp.Or(m.firstUnknown, label)
		}
		return
	}
	class, known := m.classes[label]
	if trimmed, hasDot := strings.CutSuffix(label, "."); !known && hasDot {
		if class, known = m.classes[trimmed]; known {
			m.dotted, m.firstDotted = m.dotted+1, cmp.Or(m.firstDotted, label)
		}
	}
	if !known {
		m.unknown, m.firstUnknown = m.unknown+1, cmp.Or(m.firstUnknown, label)
		return
	}
	if several, ok := m.model.(chooser); ok {
		if m.labelled, m.loss = m.labelled+1, m.loss+several.PredictWithLoss(outputs, m.x, row, class); floats.MaxIdx(outputs) == class {
			m.correct++
		}
		return
	}
	positive := m.record.Encoding.Classes[class] == m.positive
	tally, margin := score.Tally{Score: s, Negative: 1}, -s
	if positive {
		tally, margin = score.Tally{Score: s, Positive: 1}, s
	}
	if (s > 0) == positive {
		m.correct++
	}
	m.labelled, m.loss, m.tallies = m.labelled+1, m.loss+score.LogLoss(margin), append(m.tallies, tally)
}

func (m *metrics) lines() []string {
	lines := []string{fmt.Sprintf("rows scored: %d", m.rows-m.skipped)}
	if m.skipped > 0 {
		lines[0] += fmt.Sprintf("; left without a score for a missing number: %d", m.skipped)
	}
	n := float64(m.labelled)
	switch {
	case m.unknown > 0 && !m.classifies():
		return append(lines, fmt.Sprintf("no metrics: %d labels are no numbers, such as %q", m.unknown, m.firstUnknown))
	case m.unknown > 0:
		return append(lines, fmt.Sprintf("no metrics: the labels do not match. %d rows have one that the training data did not, such as %q; it had %s",
			m.unknown, m.firstUnknown, schema.ListClasses(m.record.Encoding.Classes)))
	case m.labelled == 0:
		return append(lines, "no labels, so no metrics")
	case !m.classifies():
		return append(lines, fmt.Sprintf("RMSE %.6g on %d labelled rows", math.Sqrt(m.loss/n), m.labelled))
	}
	line := fmt.Sprintf("accuracy %.2f%%", 100*m.correct/n)
	if auc := score.AUC(m.tallies); !math.IsNaN(auc) {
		line = fmt.Sprintf("AUC %.6f, %s", auc, line)
	}
	if m.hasProbability() {
		line += fmt.Sprintf(", log loss %.6g", m.loss/n)
	}
	lines = append(lines, fmt.Sprintf("%s on %d labelled rows", line, m.labelled))
	if m.dotted > 0 {
		lines = append(lines, fmt.Sprintf("note: %d labels, such as %q, were matched to the training labels without their final dot", m.dotted, m.firstDotted))
	}
	return lines
}
