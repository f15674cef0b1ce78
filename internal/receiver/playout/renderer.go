package playout

import "math"

// Source is audio that can be read at any position.
type Source interface {
	// Read fills dst with the frames from position at on, and with silence where it has none.
	Read(dst []int32, at int64)
}

// Renderer turns a Source into what the card plays. All its methods run in the audio callback, so
// they must not allocate, lock or wait. Positions and lengths are in the source's frames.
type Renderer interface {
	// Seek makes the next output frame the one at position, as nearly as the method can.
	Seek(position float64)
	// Position returns where in the source the next output frame lies.
	Position() float64
	// Reach returns how far Render may read behind its first position and beyond its last.
	Reach() (behind, ahead int)
	// Observe is told, for each block that arrives, by how many frames the queue was then longer
	// than wanted. Network delay makes it smaller. Only a method with its own feedback listens.
	Observe(surplus float64)
	// Render fills out. A method under the servo's control advances by ratio source frames for
	// each output frame; the others ignore it.
	Render(out []int32, src Source, ratio float64)
}

// Exact is the Renderer that changes no sample.
type Exact struct {
	Channels int
	next     int64
}

// Seek goes to the nearest whole frame.
func (e *Exact) Seek(position float64) { e.next = int64(math.Round(position)) }

// Position returns the next frame.
func (e *Exact) Position() float64 { return float64(e.next) }

// Reach is nothing.
func (e *Exact) Reach() (behind, ahead int) { return 0, 0 }

// Observe ignores the queue, which the wordclock keeps steady.
func (e *Exact) Observe(float64) {}

// Render copies.
func (e *Exact) Render(out []int32, src Source, _ float64) {
	src.Read(out, e.next)
	e.next += int64(len(out) / e.Channels)
}
