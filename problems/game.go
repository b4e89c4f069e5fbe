package problems

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/ability"
	"github.com/polyak-solver/polyak/internal/game"
	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/record"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/shard"
)

// GameName is the Name of a Spec that has a Game.
const GameName = "game"

// Game is a game in the language of docs/games.md.
type Game struct {
	File       string           `json:"file"` // names the text in messages
	Text       string           `json:"text"`
	Parameters map[string]Array `json:"parameters,omitempty"`
}

// Array is the value of a game's parameter. A matrix is stored by rows.
type Array struct {
	Shape  []int     `json:"shape,omitempty"` // none for a number
	Values []float64 `json:"values"`
}

// GameRecord is the field "game" of result.json.
type GameRecord = record.Game

// written is the Problem of a Game.
type written struct {
	*game.Game
	identity model.Identity
	text     *Game
}

// newGame takes nil for a game that has no table.
func newGame(spec Spec, data *shard.Dataset) (Problem, error) {
	if spec.Game == nil {
		return nil, errors.New("the problem is a game, and has no text")
	}
	file, err := syntax.Parse(spec.Game.File, spec.Game.Text)
	if err != nil {
		return nil, err
	}
	p, table := &written{identity: model.Identity{Name: GameName}, text: spec.Game}, check.Table{Rows: 1}
	if data != nil {
		if data.Schema.Layout != schema.Table {
			return nil, fmt.Errorf("a game needs a table, and this was read as %s data (see --for)", data.Schema.Layout)
		}
		if data.Schema.HasOffsets() {
			return nil, fmt.Errorf("the data has the offset %q, which a game does not add by itself: shard it without --offset, and read it as a column", data.Schema.OffsetName)
		}
		encoding := data.Schema
		if spec.Positive != "" {
			encoding.Positive = spec.Positive
		}
		table, p.identity.Fingerprint = check.Table{Schema: &encoding, Rows: data.Rows}, data.Fingerprint
	}
	parameters := map[string]check.Array{}
	for name, value := range spec.Game.Parameters {
		parameters[name] = check.Array(value)
	}
	if p.Game, err = game.New(file, parameters, data, table); err != nil {
		return nil, err
	}
	p.identity.Spec, err = json.Marshal(spec)
	return p, err
}

func (p *written) Identity() model.Identity { return p.identity }

// Engine gives polyak's own packages what no interface here does.
func (p *written) Engine() *game.Game { return p.Game }

func (p *written) Abilities() ability.Set {
	return ability.Set{Stored: p.Dataset() != nil, Multiplier: true, Minimizer: p.HasObjective()}
}

func (p *written) Sums() (sums []Sum) {
	for _, sum := range p.Game.Sums() {
		sums = append(sums, Sum(sum))
	}
	return sums
}

func (p *written) MultiplierCount() int { return p.Multipliers }

func (p *written) Calibrate(total Total) ([]float64, error) {
	return p.Game.Calibrate(game.Total(total))
}

func (p *written) Recalibrate(constants []float64, changed int, total Total) ([]float64, error) {
	return p.Game.Recalibrate(constants, changed, game.Total(total))
}

func (p *written) WithConstants(constants []float64) Problem {
	return &written{p.Game.WithConstants(constants), p.identity, p.text}
}

func (p *written) FaultAtStart(x []float64, total Total) error {
	return p.Game.FaultAtStart(x, game.Total(total))
}

func (p *written) Survey(total Total) (Problem, error) {
	survey, err := p.Game.Survey(game.Total(total))
	return &surveyedGame{p, survey}, err
}

// Record describes the game, without an answer.
func (p *written) Record() *GameRecord {
	r := p.Describe(func(parameter string) bool {
		_, given := p.text.Parameters[parameter]
		return given
	})
	r.File, r.Text = p.text.File, p.text.Text
	return r
}

func (p *written) Report(x []float64, total Total) (Report, error) {
	answer, err := p.Answer(x, game.Total(total))
	if err != nil {
		return Report{}, err
	}
	r := p.Record()
	err = answer.Complete(r, game.Total(total))
	return Report{Metrics: answer.Metrics(), Summary: game.Summary(r.Shown), Game: r}, err
}

type surveyedGame struct {
	*written
	survey *game.Surveyed
}

func (s *surveyedGame) Traits() algorithms.Traits                 { return s.survey.Traits() }
func (s *surveyedGame) Units(dst, x []float64, objective float64) { s.survey.Units(dst, x, objective) }

func (s *surveyedGame) Abilities() ability.Set {
	can := s.written.Abilities()
	can.Scaler, can.Linearizer = true, s.survey.Linearizes()
	return can
}

func (s *surveyedGame) Linearize(x []float64, batch algorithms.Batch, _ bool, total Total) (*algorithms.Jacobian, error) {
	return s.survey.Linearize(x, batch, game.Total(total))
}

func (s *surveyedGame) Smooth(tau float64) bool { return s.survey.Smooth(tau) }

func (s *surveyedGame) Drift(dst, x []float64, batch algorithms.Batch, total Total) error {
	return s.survey.Drift(dst, x, batch, game.Total(total))
}

func (s *surveyedGame) Evaluate(dst, x []float64, batch algorithms.Batch, total Total) (float64, error) {
	return s.survey.Evaluate(dst, x, batch, game.Total(total))
}

func (s *surveyedGame) Focus(x []float64, total Total) (int, error) {
	return s.survey.Focus(x, game.Total(total))
}

func (s *surveyedGame) RowsRead() int { return s.survey.RowsRead() }

func (s *surveyedGame) Report(x []float64, total Total) (Report, error) {
	report, err := s.written.Report(x, total)
	if err != nil {
		return report, err
	}
	tied, line, err := s.survey.Ties(x, game.Total(total))
	if line != "" {
		report.Game.TiedRows, report.Summary = &tied, append(report.Summary, line)
	}
	return report, err
}

func (s *surveyedGame) Review(x []float64, total Total) (objection, warning string, err error) {
	return s.survey.Review(x, game.Total(total))
}
