package discovery

import (
	"cmp"
	"slices"
	"strings"
)

// MaxSessions is how many sessions a Directory holds.
const MaxSessions = 512

// Directory is the sessions that have been announced and not deleted.
type Directory struct {
	Sessions []Announcement // by name
	Full     bool           // some were left out
}

// Add takes in an announcement.
func (d *Directory) Add(a Announcement) {
	d.Sessions = slices.DeleteFunc(d.Sessions, a.Concerns)
	switch {
	case a.Deleted:
	case len(d.Sessions) == MaxSessions:
		d.Full = true
	default:
		at, _ := slices.BinarySearchFunc(d.Sessions, a, func(x, y Announcement) int {
			return cmp.Or(strings.Compare(x.Name, y.Name), x.From.Compare(y.From), x.Stream.To.Compare(y.Stream.To))
		})
		d.Sessions = slices.Insert(d.Sessions, at, a)
	}
}
