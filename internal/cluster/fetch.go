package cluster

import (
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"

	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
	"github.com/polyak-solver/polyak/problems"
)

// A game's text and parameters may be larger than any message, and a Call is repeated every Beat.
// So the Call only describes them, and each worker fetches them once, piece by piece.

const (
	// MaxGame bounds the bytes of a game with its parameters, in JSON.
	MaxGame = 128 << 20

	maxPiece = 256 << 10

	// GameRevision changes whenever a text's meaning does, or one of a game's sums. Built-in problems do not depend on it.
	GameRevision = 1

	// A worker from before games takes this for the name of a built-in problem, and prints it.
	tooOldProblem = `{"name":"a game, which this worker's polyak is too old for"}`
)

// describeGame is nil for any other problem.
func describeGame(m *sums.Model) *messages.Game {
	if m.Name != problems.GameName {
		return nil
	}
	return &messages.Game{Revision: GameRevision, Bytes: len(m.Spec), Digest: xxhash.Sum64(m.Spec)}
}

func gameMismatch(worker, coordinator int) string {
	if worker == 0 {
		return "its polyak is too old for games: give it the coordinator's"
	}
	return fmt.Sprintf("it runs games of revision %d, and the coordinator of revision %d: run the same polyak on both", worker, coordinator)
}

func (c *Coordinator) sendPiece(worker uint64, body []byte) {
	if len(body) < 16 || le.Uint64(body) >= uint64(len(c.Model.Spec)) {
		return
	}
	offset, payload := le.Uint64(body), int(min(le.Uint64(body[8:]), uint64(c.link.MaxPayload), maxPiece))
	message, rest := le.AppendUint64(c.header(messages.KindPiece, 0), offset), c.Model.Spec[offset:]
	if room := payload - len(message); room > 0 {
		c.send(c.Job.Inbox(worker), append(message, rest[:min(len(rest), room)]...))
	}
}

// fetch is a game on its way to a worker.
type fetch struct {
	call  *messages.Call
	spec  []byte
	moved bool // a piece has come since the last Tick
}

func (w *Worker) fetchGame(call *messages.Call) {
	switch game := call.Game; {
	case game.Bytes < 1 || game.Bytes > MaxGame:
		w.settle(call, nil, fmt.Errorf("the game takes %d bytes with its parameters, and the limit is %d", game.Bytes, MaxGame))
	case len(w.Problem) == game.Bytes && xxhash.Sum64(w.Problem) == game.Digest:
		w.settle(call, w.Problem, nil)
	default:
		w.fetch = &fetch{call: call}
		w.askForPiece()
	}
}

func (w *Worker) askForPiece() {
	w.send(w.Job.Inbox(w.run), le.AppendUint64(le.AppendUint64(w.header(messages.KindFetch, 0), uint64(len(w.fetch.spec))), uint64(w.link.MaxPayload)))
}

// keepFetching asks again for a piece that seems lost.
func (w *Worker) keepFetching() {
	if !w.fetch.moved {
		w.askForPiece()
	}
	w.fetch.moved = false
}

func (w *Worker) takePiece(body []byte) {
	f := w.fetch
	if len(body) <= 8 || le.Uint64(body) != uint64(len(f.spec)) {
		return
	}
	switch f.spec, f.moved = append(f.spec, body[8:]...), true; {
	case len(f.spec) < f.call.Game.Bytes:
		w.askForPiece()
	case xxhash.Sum64(f.spec) != f.call.Game.Digest:
		w.settle(f.call, nil, errors.New("the game was damaged on its way"))
	default:
		w.settle(f.call, f.spec, nil)
	}
}
