package twoway

// creep keeps account of what no model can tell: a slope of the round trip that was there before the clock's rate
// was known, or that came as slowly as a crystal wanders. It may lie in either direction, and so the offset may be
// off by all that it has added to half the round trip. Nor can a walk that both directions share be told from one
// that they share but for a tenth.
type creep struct {
	slope, gathered float64 // in ppm, and µs
	walked          float64 // variance
	widest          float64 // room that the anchor has left
}

// update takes in so many seconds' slope of half the round trip, its shared walk's variance, and the anchor's room and margin.
func (c *creep) update(slope, shared, room, margin, age, seconds float64) {
	const (
		wander = 0.01 // ppm a second
		// A rate that has been measured for t seconds can yet change by about unsettled/t ppm.
		unsettled = 150
		// forgetIn is how many seconds at the anchor put the offset right again.
		forgetIn = 30
	)
	most := (wander + unsettled/(age*age)) * seconds
	c.slope += min(max(slope-c.slope, -most), most)
	c.slope = min(max(c.slope, min(slope, 0)), max(slope, 0))
	c.widest = max(c.widest, room)
	c.gathered = min(max(c.gathered+c.slope*seconds, -2*c.widest), 2*c.widest)
	c.walked = min(c.walked+shared*seconds/100, c.widest*c.widest)
	if room < 2*margin {
		c.walked *= 1 - seconds/forgetIn
		c.gathered *= 1 - seconds/forgetIn
	}
}

// variance is such that three standard deviations cover it, with a fifth to spare.
func (c *creep) variance() float64 {
	sigma := c.gathered / 2.5
	return sigma*sigma + c.walked
}
