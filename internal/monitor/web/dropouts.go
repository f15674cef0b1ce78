package web

import (
	"slices"
	"time"

	"clocklink/internal/monitor/status"
)

const (
	// recentFor is how long a dropout stays in the banner and on the status line.
	recentFor = time.Minute
	// Gaps that follow each other within joinWithin are one dropout.
	joinWithin = time.Second
	// A counter that rises within blameWithin of a dropout gives its cause. A loss is counted when the next
	// packet comes, which may be before the gap is played or after it.
	blameWithin = 5 * time.Second
)

// Dropouts are the breaks in the sound since it first began.
type Dropouts struct {
	Total  uint64          `json:"total"`
	Recent *RecentDropouts `json:"last_minute,omitempty"`
}

// RecentDropouts are those that ended within the last minute, or go on.
type RecentDropouts struct {
	Count         int     `json:"count"`
	SilentSeconds float64 `json:"silent_seconds"` // of them all; 0 if that is not known
	AgeSeconds    float64 `json:"age_seconds"`    // since the last one ended
	Cause         string  `json:"cause"`          // of the last one
}

// causes are counters that explain a dropout, the most telling first. Those that are audible are one by themselves.
var causes = [...]struct {
	text    string
	audible bool
	count   func(*status.Snapshot, status.Playback) uint64
}{
	{"this machine's card had an xrun", true, func(s *status.Snapshot, _ status.Playback) uint64 { return s.Card.Xruns }},
	{"the master's card had an xrun", false, func(s *status.Snapshot, _ status.Playback) uint64 { return s.Network.MasterXruns }},
	{"packets came too late for the buffer", false, func(_ *status.Snapshot, p status.Playback) uint64 { return p.Late }},
	{"packets were lost", false, func(_ *status.Snapshot, p status.Playback) uint64 { return p.Lost }},
	{"playback had to jump", true, func(_ *status.Snapshot, p status.Playback) uint64 { return p.Resyncs }},
}

type dropout struct {
	began, ended time.Duration
	silent       float64 // seconds
	cause        string
}

// dropoutLog finds dropouts by comparing each snapshot with the one before. Its times count from the Board's start.
type dropoutLog struct {
	last    status.Snapshot
	lastAt  time.Duration
	sounded bool
	rose    [len(causes)]time.Duration // when each last did, or zero
	total   uint64
	recent  []dropout
}

func playbackOf(s *status.Snapshot) status.Playback {
	if s.Playback == nil {
		return status.Playback{}
	}
	return *s.Playback
}

// rise is how much a counter has grown. One that began anew has not.
func rise(from, to uint64) uint64 { return to - min(from, to) }

// add reports whether the sound has had a break since the snapshot before.
func (l *dropoutLog) add(s *status.Snapshot, now time.Duration) (broken bool) {
	last, elapsed, sounded := l.last, now-l.lastAt, l.sounded
	l.last, l.lastAt, l.sounded = *s, now, sounded || s.Sounding
	if !sounded {
		return false
	}
	was, is := playbackOf(&last), playbackOf(s)
	for i, c := range causes {
		if c.count(s, is) > c.count(&last, was) {
			l.rose[i], broken = now, broken || c.audible
		}
	}
	frames := max(rise(was.SilentFrames, is.SilentFrames), rise(last.Card.LostFrames, s.Card.LostFrames))
	silent, cause := float64(frames)/float64(max(s.Card.Rate, 1)), "the stream did not come in time"
	if !s.Sounding {
		silent, cause = elapsed.Seconds(), "the stream or the card stopped"
	}
	if name := slaveThatLost(last.Slaves, s.Slaves); name != "" {
		broken, cause = true, name+" lost packets"
	}
	broken = broken || silent > 0

	l.recent = slices.DeleteFunc(l.recent, func(d dropout) bool { return now-d.ended > recentFor })
	if broken && (len(l.recent) == 0 || now-l.recent[len(l.recent)-1].ended > joinWithin) {
		l.recent = append(l.recent, dropout{began: now, cause: cause})
		l.total++
	}
	if len(l.recent) == 0 {
		return false
	}
	d := &l.recent[len(l.recent)-1]
	if broken {
		d.ended, d.silent = now, d.silent+silent
	}
	blamed := slices.IndexFunc(l.rose[:], func(at time.Duration) bool { return at > 0 && at > d.began-blameWithin })
	if blamed >= 0 && now-d.ended < blameWithin {
		d.cause = causes[blamed].text
	}
	return broken
}

// slaveThatLost names a receiver whose count of lost packets has risen, if there is one.
func slaveThatLost(before, after []status.Slave) string {
	for i, s := range after {
		// The list keeps its order, except at the moment when a receiver leaves.
		if i < len(before) && before[i].Address == s.Address && before[i].Sounding != nil && s.Lost > before[i].Lost {
			return s.Name
		}
	}
	return ""
}

func (l *dropoutLog) at(now time.Duration) Dropouts {
	var r RecentDropouts
	for _, d := range l.recent {
		if age := now - d.ended; age <= recentFor {
			r = RecentDropouts{r.Count + 1, r.SilentSeconds + d.silent, age.Round(time.Millisecond).Seconds(), d.cause}
		}
	}
	if r.Count == 0 {
		return Dropouts{Total: l.total}
	}
	return Dropouts{l.total, &r}
}
