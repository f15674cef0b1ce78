package twoway

// noise drives a random walk in each direction. Each figure is how far it goes in one second. forward and back
// are the two parts of one walk that they share, and own is the size of a further one for each.
type noise struct{ forward, back, own float64 }

// model is an idea of what the clocks and the path are doing.
type model struct {
	wander float64 // of the hosts' crystals, in ppm
	tide   noise   // of the delays' rates, in ppm: a load that rises and falls
	walk   noise   // of the delays themselves, in µs: a queue, or a tunnel's changing route
	// prior is the log of its odds against a still path, and toll what it pays for each step, so that of two
	// that fit alike the simpler one wins.
	prior, toll float64
	// doubt is how far, in ppm, it takes the rate that it starts from to be wrong.
	doubt float64
}

// How far two crystals' rates stray in a second: in a still room, in a draught, and while a computer warms up.
const calm, draughty, warming = 0.006, 0.04, 0.15

// wild is a walk, in µs in a second, that only a queue or a new route makes.
const wild = 5000

var models = makeModels()

func makeModels() []model {
	const usual, unusual, toll = 0.015, -4.0, 0.01 // a wander, a prior and a toll
	all := []model{{wander: calm}, {wander: draughty, prior: -2}, {wander: warming, prior: -3}, {wander: calm, prior: -6, toll: toll, doubt: anyRate}}
	add := func(tide, walk noise, toll float64) {
		all = append(all, model{wander: usual, tide: tide, walk: walk, prior: unusual, toll: toll})
	}
	for _, q := range []float64{0.05, 0.5, 2} {
		for _, tide := range []noise{{q, q, 0}, {q, 0, 0}, {0, q, 0}} {
			add(tide, noise{}, toll)
		}
		for _, tide := range []noise{{q, q / 2, 0}, {q / 2, q, 0}, {0, 0, q}} {
			add(tide, noise{}, 3*toll)
		}
	}
	for _, q := range []float64{1, 8, 60, 400, wild} {
		for _, walk := range []noise{{q, q, 0}, {q, 0, 0}, {0, q, 0}, {0, 0, q}, {q, q, q / 8}} {
			add(noise{}, walk, toll)
		}
	}
	return all
}

// adopt makes another model's filter this one's. Whatever slope that one
// has put down to the path may have been the clock's, and what this model allows no tide for is zero.
func (m *model) adopt(f *filter) {
	slopes := f.state[forwardRate]*f.state[forwardRate] + f.state[backRate]*f.state[backRate]
	f.inflate(&vector{rate: 1, forwardRate: 1, backRate: -1}, slopes)
	switch t := m.tide; {
	case t.own > 0:
	case t != noise{}:
		f.constrain(&vector{forwardRate: t.back, backRate: -t.forward})
	default:
		f.constrain(&vector{forwardRate: 1})
		f.constrain(&vector{backRate: 1})
	}
	f.covariance[rate][rate] += m.doubt * m.doubt
}

// lead is for a model that has led for a while, so many seconds after the bank started. Had its walk always been
// there, that would have left the rate this open.
func (m *model) lead(f *filter, age float64) {
	if own := m.walk.own; own < wild {
		f.covariance[rate][rate] = max(f.covariance[rate][rate], own*own/2/age)
	}
}
