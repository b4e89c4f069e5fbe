package messages

import "encoding/json"

// Phase is where a coordinator stands.
type Phase string

// The phases.
const (
	Probing Phase = "probing" // listening for a rival; workers take no notice
	Running Phase = "running"
	Ended   Phase = "ended"
)

// Call announces a run.
type Call struct {
	Phase       Phase           `json:"phase"`
	Name        string          `json:"name"`    // host and process, for logs
	Started     int64           `json:"started"` // Unix nanoseconds; between two running coordinators, the earlier keeps the job
	Epoch       int             `json:"epoch"`   // used only by revisions before 3
	Fingerprint string          `json:"fingerprint"`
	Problem     json.RawMessage `json:"problem,omitempty"` // the parameters of a built-in problem
	Sums        int             `json:"sums"`              // the revision of what Request.Sum means
	Game        *Game           `json:"game,omitempty"`    // in place of the Problem
}

// Game describes a game's text and parameters, which a worker fetches before it says Hello.
type Game struct {
	Revision int    `json:"revision"` // of the language, and of its sums
	Bytes    int    `json:"bytes"`
	Digest   uint64 `json:"digest,string"`
}

// Hello is a worker's offer.
type Hello struct {
	Name       string `json:"name"`
	Threads    int    `json:"threads"`
	Kernel     string `json:"kernel"`
	MaxPayload int    `json:"max_payload"`
	Broker     string `json:"broker,omitempty"`  // the id of its server in a NATS cluster
	Shards     []byte `json:"shards"`            // 1 for each shard that it can see
	Refusal    string `json:"refusal,omitempty"` // why it cannot serve this run
	Leaving    bool   `json:"leaving,omitempty"`
	Sums       int    `json:"sums"`            // as in a Call
	Games      int    `json:"games,omitempty"` // its Game.Revision; 0 if it is too old for games
}

// Failure says why a worker has no sum.
type Failure struct {
	Cause string `json:"cause"`
	Shard *int   `json:"shard,omitempty"` // set if the fault lies in the worker's copy of that shard
}

// Control encodes a message with a JSON body.
func Control[T Call | Hello | Failure](h Header, body T) []byte {
	text, _ := json.Marshal(body) // none of the types can fail to encode
	return append(h.Append(nil), text...)
}
