package game

import "github.com/polyak-solver/polyak/internal/game/interp"

type answerPlan struct{ program *interp.Program }

func planAnswer(*compiled) *answerPlan { return &answerPlan{interp.Compile()} }

func (g *Game) answerSum() Sum    { return Sum{} }
func (g *Game) deviationSum() Sum { return Sum{} }
