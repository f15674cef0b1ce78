// Package cardctl is a sound card's ALSA controls, as packages cardtrim and clocksource need them.
// Package audio/alsa has the real ones, and package app/slave joins the two.
package cardctl

// Control describes one control. It is an alias of a plain struct, so that an implementation of Card need not
// import this package.
type Control = struct {
	ID                uint // ALSA's numid
	Name              string
	Device, Subdevice int
	Type              string   // Integer, Enumerated, Boolean or another of ALSA's names
	Min, Max          int64    // of an Integer
	Items             []string // of an Enumerated, whose value is an index into them
	Writable          bool
}

// The types of a Control.
const (
	Integer    = "INTEGER"
	Enumerated = "ENUMERATED"
	Boolean    = "BOOLEAN"
)

// Card is the controls of the card behind one playback device. One goroutine uses it at a time.
type Card interface {
	// Name is the playback device's, as users know it.
	Name() string
	// Playback returns the numbers of that device on its card.
	Playback() (device, subdevice int)
	Controls() []Control
	Read(Control) (int64, error)
	Write(Control, int64) error
	Close()
}
