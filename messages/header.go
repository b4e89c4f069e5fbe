package messages

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/polyak-solver/polyak/internal/defaults"
)

// Version is the protocol that this build speaks.
const Version = 1

// The heartbeat, and how long a peer may miss it.
const (
	Beat    = 200 * time.Millisecond
	Silence = 2 * time.Second
)

// Kind says what follows a Header.
type Kind uint16

// The kinds.
const (
	KindCall    Kind = iota + 1 // a Call, from a coordinator to all on its job
	KindHello                   // a Hello; with no body, it asks for a Call or a Hello
	KindRequest                 // a Request for one round's sum
	KindChunk                   // a piece of a vector
	KindWant                    // which chunks to send next
	KindFailure                 // a Failure; one of an earlier round, or of round 0, is only logged
	KindPulse                   // a worker's max_payload, and whether it is at work; from the coordinator, it asks for one
	KindFetch                   // asks for a game from an offset on, and gives the worker's max_payload
	KindPiece                   // answers with that offset, and some bytes
)

const (
	magic      = "PLYK"
	headerSize = 32
)

var (
	le           = binary.LittleEndian
	errMalformed = errors.New("malformed message")
)

// Header starts every message.
type Header struct {
	Version            uint16 // 0 is sent as this build's
	Kind               Kind
	Run, Sender, Round uint64
}

// Append appends the header to buf.
func (h Header) Append(buf []byte) []byte {
	if h.Version == 0 {
		h.Version = Version
	}
	buf = le.AppendUint16(le.AppendUint16(append(buf, magic...), h.Version), uint16(h.Kind))
	return le.AppendUint64(le.AppendUint64(le.AppendUint64(buf, h.Run), h.Sender), h.Round)
}

// Split returns the header and body of a message of any version.
func Split(message []byte) (Header, []byte, error) {
	if len(message) < headerSize || string(message[:4]) != magic {
		return Header{}, nil, errMalformed
	}
	return Header{
		Version: le.Uint16(message[4:]), Kind: Kind(le.Uint16(message[6:])),
		Run: le.Uint64(message[8:]), Sender: le.Uint64(message[16:]), Round: le.Uint64(message[24:]),
	}, message[headerSize:], nil
}

// NewID returns a random, nonzero name for a process. A coordinator's names its run.
func NewID() uint64 {
	var b [8]byte
	_, _ = rand.Read(b[:]) // never fails
	return le.Uint64(b[:]) | 1
}

// Job is a name that is safe in a subject.
type Job string

var jobPattern = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// ParseJob checks a job's name. "" is "default".
func ParseJob(name string) (Job, error) {
	if name == "" {
		return defaults.Job, nil
	}
	if !jobPattern.MatchString(name) {
		return "", fmt.Errorf("job is %q: it must be 1 to 64 letters, digits, _ or -", name)
	}
	return Job(name), nil
}

// Calls is the subject on which coordinators call.
func (j Job) Calls() string { return fmt.Sprintf("polyak.%s.call", j) }

// Broadcast is the subject of one plan of a run.
func (j Job) Broadcast(run uint64, epoch int) string {
	return fmt.Sprintf("polyak.%s.all.%x.%d", j, run, epoch)
}

// Inbox is the subject of one process.
func (j Job) Inbox(id uint64) string { return fmt.Sprintf("polyak.%s.to.%x", j, id) }
