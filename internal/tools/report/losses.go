package report

import (
	"cmp"
	"math"
)

// Losses are the packets that never came, by the log's column lost.
type Losses struct {
	Packets int64 `json:"packets"`
	Rows    int   `json:"rows"` // at which the count rose; a row is a second
	// Worst is the greatest rise from one row to the next. The times are those of rows, and empty without a loss.
	Worst     int64  `json:"worst_packets"`
	WorstTime string `json:"worst_time,omitempty"`
	First     string `json:"first,omitempty"`
	Last      string `json:"last,omitempty"`
}

// join adds the losses of a later time.
func (l *Losses) join(later Losses) {
	l.Packets, l.Rows = l.Packets+later.Packets, l.Rows+later.Rows
	l.First, l.Last = cmp.Or(l.First, later.First), cmp.Or(later.Last, l.Last)
	if later.Worst > l.Worst {
		l.Worst, l.WorstTime = later.Worst, later.WorstTime
	}
}

// lossCount is one row's count, which runs from the start of its run.
type lossCount struct {
	packets, elapsed float64
	start            bool
}

// since returns the packets lost since an earlier row.
func (c lossCount) since(before lossCount) float64 {
	if c.start || c.elapsed < before.elapsed || c.packets < before.packets {
		return c.packets
	}
	return c.packets - before.packets
}

// lossTally turns the counts of consecutive rows into Losses. Its first count is only a base, since a log
// that begins within a run does not say when those packets were lost.
type lossTally struct {
	Losses
	counted     bool
	first, last lossCount
	firstTime   string
}

func (t *lossTally) add(c lossCount, time []byte) {
	if math.IsNaN(c.packets) {
		return
	}
	if !t.counted {
		t.counted, t.first, t.firstTime = true, c, string(time)
	} else if n := int64(c.since(t.last)); n > 0 {
		at := string(time)
		t.join(Losses{Packets: n, Rows: 1, Worst: n, WorstTime: at, First: at, Last: at})
	}
	t.last = c
}

// follow adds the tally of the next file.
func (t *lossTally) follow(next lossTally) {
	if !next.counted {
		return
	}
	t.counted = t.counted || next.first.start // a run's count begins at zero
	t.add(next.first, []byte(next.firstTime))
	t.join(next.Losses)
	t.last = next.last
}
