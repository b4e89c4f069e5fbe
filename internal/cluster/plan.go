package cluster

import (
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/messages"
)

const (
	// Beyond this many workers, a further hop costs less than the coordinator's reading of every reply.
	mostDirect = 16
	// They then meet at every third level of the tree, so that nobody gets more than eight vectors at one.
	meetingLevels = 3
)

// duty is one worker's part in a plan.
type duty struct {
	*member
	plan   *plan
	leaves []messages.Assignment
	routes []route
	shards int

	round     uint64 // in which it was last given
	confirmed bool   // the worker has answered it, and so follows the plan's broadcasts
	failed    bool   // in that round
}

// claim is a parcel that the coordinator expects.
type claim struct {
	route
	arrival
	sender  *duty
	beneath []*duty // whose sums are in it

	askedAt, movedAt time.Duration
	took             time.Duration
	quiet            time.Duration // of that, the spells with no message, if the link was down
	lag              tally         // beyond its workers' own time, in this window
	late             bool          // its shards have been offered to others
}

// needed is how long a finished claim took, less the quiet time in which it did no work.
func (k *claim) needed() time.Duration {
	var worked time.Duration
	for _, t := range k.timings {
		worked = max(worked, t.computed+t.loaded)
	}
	return k.took - max(min(k.quiet, k.took)-worked, 0)
}

// plan says who sums some shards, and how the sums reach the coordinator.
type plan struct {
	id       uint32
	standing bool // it is for all shards, round after round
	relayed  bool
	traced   reduce.Span // whose workers send straight to the coordinator all the same
	subject  string
	owners   []*member // by shard
	duties   []*duty
	claims   []*claim
	routes   uint32
}

type leaf struct {
	reduce.Span
	*duty
}

func (c *Coordinator) liveMembers() []*member {
	return slices.DeleteFunc(slices.Clone(c.members), func(m *member) bool { return !m.live })
}

func measuredCost(m *member) float64 { return m.cost }

// share gives every shard an owner. Homes change only when a new worker comes, so that a loss moves only the lost one's shards.
func (c *Coordinator) share() []*member {
	live := c.liveMembers()
	if c.home == nil {
		c.home = assign(live, len(c.holders), nil, nil, (*member).claimedCost)
	}
	return assign(live, len(c.holders), nil, c.home, measuredCost)
}

func (c *Coordinator) newPlan(owners []*member, standing bool) *plan {
	c.plans++
	p := &plan{id: c.plans, standing: standing, owners: owners, subject: c.Job.Broadcast(c.Run, int(c.plans))}
	var leaves []leaf
	duties := map[*member]*duty{}
	for lo, hi := 0, 0; lo < len(owners); lo = hi {
		m := owners[lo]
		for hi < len(owners) && owners[hi] == m {
			hi++
		}
		if m == nil {
			continue
		}
		if duties[m] == nil {
			duties[m] = &duty{member: m, plan: p}
			p.duties = append(p.duties, duties[m])
		}
		d := duties[m]
		d.shards += hi - lo
		for _, node := range reduce.Cover(nil, c.root(), reduce.Span{Lo: lo, Hi: hi}) {
			d.leaves, leaves = append(d.leaves, messages.Assignment{Worker: m.id, Lo: uint32(node.Lo), Hi: uint32(node.Hi)}), append(leaves, leaf{node, d})
		}
	}
	p.relayed = standing && len(p.duties) > mostDirect
	var branches []branch
	if p.relayed {
		p.traced = c.suspect
		branches = p.descend(nil, c.root(), leaves, 0)
	} else {
		branches = appendLeaves(nil, leaves)
	}
	p.claims = p.connect(branches, nil, c.Run)
	return p
}

func appendLeaves(branches []branch, leaves []leaf) []branch {
	for k, l := range leaves {
		branches = append(branches, branch{l.Span, leaves[k : k+1], l.duty})
	}
	return branches
}

// branch is a node with the leaves under it, and the worker that adds them up.
type branch struct {
	reduce.Span
	leaves []leaf
	leader *duty
}

// descend appends the branches of the next meeting at or below a node of some depth, each with its own routes in place.
func (p *plan) descend(branches []branch, node reduce.Span, leaves []leaf, depth int) []branch {
	if len(leaves) == 1 || node == p.traced {
		return appendLeaves(branches, leaves)
	}
	left, right := node.Children()
	middle := slices.IndexFunc(leaves, func(l leaf) bool { return l.Lo >= right.Lo })
	if depth == 0 || depth%meetingLevels != 0 {
		return p.descend(p.descend(branches, left, leaves[:middle], depth+1), right, leaves[middle:], depth+1)
	}
	first, second := p.descend(nil, left, leaves[:middle], depth+1), p.descend(nil, right, leaves[middle:], depth+1)
	leader := first[0].leader
	if 1<<depth == design.Strata { // a clustered batch has its rows in the middle, and their long sum is spared a hop
		leader = second[0].leader
	}
	p.connect(append(first, second...), leader, leader.id)
	return append(branches, branch{node, leaves, leader})
}

// connect routes branches to where they meet, in one parcel from each worker. The leader is nil if that is the coordinator.
func (p *plan) connect(branches []branch, leader *duty, to uint64) (claims []*claim) {
	bySender := map[*duty]*claim{}
	for _, b := range branches {
		sender := b.leader
		if sender == leader {
			continue
		}
		if bySender[sender] == nil {
			p.routes++
			bySender[sender] = &claim{route: route{id: p.routes, from: sender.id, to: to}, sender: sender}
			claims = append(claims, bySender[sender])
		}
		k := bySender[sender]
		k.nodes = append(k.nodes, b.Span)
		for _, l := range b.leaves {
			if !slices.Contains(k.beneath, l.duty) {
				k.beneath = append(k.beneath, l.duty)
			}
		}
	}
	for _, k := range claims {
		if k.sender.routes = append(k.sender.routes, k.route); leader != nil {
			leader.routes = append(leader.routes, k.route)
		}
	}
	return claims
}
