package alsa

// Control describes one of a card's controls. It is the same type as steering/cardctl's.
type Control = struct {
	ID                uint // the numid
	Name              string
	Device, Subdevice int
	Type              string // as ALSA names it, such as INTEGER
	Min, Max          int64
	Items             []string
	Writable          bool
}
