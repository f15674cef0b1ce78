package bench

import (
	"math"
	"math/rand/v2"
)

// Network is a model of one way of a Link. It returns a function that gives the delay in seconds of a
// datagram that enters t seconds after the Link was made, or NaN for a loss. t never falls.
type Network func(r *rand.Rand) func(t float64) float64

// LAN takes 200 µs, and on average 20 µs more.
func LAN(r *rand.Rand) func(float64) float64 {
	return func(float64) float64 { return 200e-6 + 20e-6*r.ExpFloat64() }
}

// DSL takes 14 ms, and has three lightly loaded hops and a queue that is busy a quarter of the time.
func DSL(r *rand.Rand) func(float64) float64 {
	access := queue{load: 0.25, burst: 1.2e-3}
	return func(t float64) float64 {
		return 14e-3 + 100e-6*(r.ExpFloat64()+r.ExpFloat64()+r.ExpFloat64()) + access.wait(r, t)
	}
}

// WiFi takes 2 ms, and has contention, a queue that is busy 40 % of the time, a scan of 80 ms every
// 20 s, and 0.3 % loss.
func WiFi(r *rand.Rand) func(float64) float64 {
	air := queue{load: 0.4, burst: 2e-3}
	return lose(r, 0.003, func(t float64) float64 {
		contention, scan := 0.8e-3*math.Exp(0.7*r.NormFloat64()), max(0, 80e-3-math.Mod(t+10, 20))
		return 2e-3 + contention + air.wait(r, t) + scan
	})
}

// Lossy returns a network that also loses that share of the datagrams.
func Lossy(n Network, share float64) Network {
	return func(r *rand.Rand) func(float64) float64 { return lose(r, share, n(r)) }
}

func lose(r *rand.Rand, share float64, delay func(float64) float64) func(float64) float64 {
	return func(t float64) float64 {
		if r.Float64() < share {
			return math.NaN()
		}
		return delay(t)
	}
}

// queue is an M/M/1 queue of other people's traffic, whose bursts take that many seconds on average.
type queue struct {
	load, burst      float64
	arrival, emptyAt float64
}

func (q *queue) wait(r *rand.Rand, t float64) float64 {
	for q.arrival <= t {
		q.emptyAt = max(q.emptyAt, q.arrival) + q.burst*r.ExpFloat64()
		q.arrival += q.burst / q.load * r.ExpFloat64()
	}
	return max(0, q.emptyAt-t)
}
