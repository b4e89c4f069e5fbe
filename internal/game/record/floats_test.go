package record

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"
)

func TestFloatsSurviveJSON(t *testing.T) {
	want := Floats{0.1, -5e-324, 1e300, math.NaN(), math.Inf(1), math.Inf(-1)}
	var got Floats
	text, err := json.Marshal(want)
	if err == nil {
		err = json.Unmarshal(text, &got)
	}
	if err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("%s gives %v, %v", text, got, err)
	}
}
