package algorithms

import (
	"slices"
	"strings"
)

// method is one algorithm. Counting, limits and recording belong to the run.
type method interface {
	// start runs once, with F at the starting point in run.fx, unless the run resumes.
	start() error
	// step makes one update.
	step() error
}

// preparer is a method that needs more of the operator than F before it starts or resumes.
type preparer interface {
	prepare() error
}

// judge is a method that estimates its own error, and so must meet XTol too.
type judge interface {
	// assess runs before each update, and keeps the run's answer, residual and estimate.
	assess() error
}

type methodEntry struct {
	name  string
	build func(*run) method
	uses  string // the settings that it reads, by their flag names
}

const (
	ruleSettings   = "gamma critical lipschitz holder l0 l1"
	searchSettings = "gamma critical beta"
	batchSettings  = " batch seed"
)

var methods = []methodEntry{
	{"auto", newAuto, "seed"},
	{"polyak-eg", newPolyakEG, ruleSettings},
	{"polyak-eg-ls", newPolyakEGLS, searchSettings + " l0 l1"},
	{"polyak-seg", newPolyakSEG, ruleSettings + batchSettings},
	{"polyak-seg-ls", newPolyakSEGLS, searchSettings + batchSettings},
	{"dec-polyak-seg", newDecPolyakSEG, "gamma critical lipschitz" + batchSettings},
	{"dec-polyak-seg-ls", newDecPolyakSEGLS, searchSettings + batchSettings},
	{"vr-polyak-seg", newVarianceReduced, searchSettings + batchSettings},
	{"eg", newEG, ruleSettings},
	{"seg", newSEG, "gamma critical lipschitz decreasing" + batchSettings},
	{"seg-ls", newSEGLS, searchSettings + batchSettings},
	{"s-adaprox", newAdaProx, "gamma" + batchSettings},
	{"s-dual-extra", newDualExtra, "gamma" + batchSettings},
	{"s-opt-dual-ave", newOptDualAve, "gamma" + batchSettings},
}

// Methods lists the names that Settings.Method takes.
func Methods() []string {
	var names []string
	for _, m := range methods {
		names = append(names, m.name)
	}
	return names
}

// Uses reports whether a method reads a setting, named as on the command line:
// "gamma", "batch", "seed" and so on.
func Uses(method, setting string) bool {
	m, _ := findMethod(method)
	return slices.Contains(strings.Fields(m.uses), setting)
}

func findMethod(name string) (methodEntry, bool) {
	for _, m := range methods {
		if m.name == name {
			return m, true
		}
	}
	return methodEntry{}, false
}
