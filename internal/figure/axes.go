package figure

import (
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// widen gives an axis a range that is not empty, and a log axis whole decades.
func widen(axis *plot.Axis, decades bool) {
	if axis.Min > axis.Max {
		axis.Min, axis.Max = 0, 1
	}
	if decades {
		axis.Min, axis.Max = math.Floor(axis.Min+1e-9), math.Ceil(axis.Max-1e-9)
	}
	if axis.Max-axis.Min <= 1e-9*math.Abs(axis.Max) {
		axis.Max = axis.Min + max(1, 1e-3*math.Abs(axis.Min))
	}
}

// roundStep is 1, 2 or 5 times a power of ten, and cuts span into at most parts.
func roundStep(span, parts float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(span/parts)))
	for _, factor := range []float64{1, 2, 5} {
		if span <= parts*factor*unit {
			return factor * unit
		}
	}
	return 10 * unit
}

func ticks(low, high, step float64, label func(float64) string) []plot.Tick {
	var found []plot.Tick
	for k := math.Ceil(low/step - 1e-9); k*step <= high+1e-9*step && len(found) < 20; k++ {
		value := min(max(k*step, low), high)
		found = append(found, plot.Tick{Value: value, Label: label(k*step + 0)})
	}
	return found
}

func linearTicks(low, high float64) []plot.Tick {
	return ticks(low, high, roundStep(high-low, 6), func(v float64) string { return strconv.FormatFloat(v, 'g', 7, 64) })
}

func decadeTicks(low, high float64) []plot.Tick {
	return ticks(low, high, max(roundStep(high-low, 8), 1), func(exponent float64) string {
		if exponent >= -2 && exponent <= 3 {
			return fmt.Sprint(math.Pow10(int(exponent)))
		}
		return fmt.Sprintf("1e%d", int(exponent))
	})
}
