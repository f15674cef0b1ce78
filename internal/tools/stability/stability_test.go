package stability

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// thousand generates the test set of NIST SP 1065, section 12.4.
func thousand() []float64 {
	y := make([]float64, 1000)
	n := int64(1234567890)
	for i := range y {
		y[i] = float64(n) / math.MaxInt32
		n = n * 16807 % math.MaxInt32
	}
	return y
}

func near(got, want, relative float64) bool {
	return math.Abs(got-want) <= relative*math.Abs(want) || math.IsNaN(got) && math.IsNaN(want)
}

func TestPublishedValues(t *testing.T) {
	nine := []float64{892, 809, 823, 798, 671, 644, 883, 903, 677} // NBS Monograph 140
	for _, c := range []struct {
		frequency   []float64
		m           int
		oadev, tdev float64
	}{
		{nine, 1, 91.22945, 52.67135},
		{nine, 2, 85.95287, 86.35831},
		{thousand(), 1, 2.922319e-01, 1.687202e-01},
		{thousand(), 10, 9.159953e-02, 3.563623e-01},
		{thousand(), 100, 3.241343e-02, 1.253382e+00},
	} {
		// The same readings taken ten times slower have the same Allan deviation and ten times the TDEV.
		for _, tau0 := range []float64{1, 10} {
			p := Phase{tau0, integrate(c.frequency, tau0)}
			if oadev, tdev := p.OADEV(c.m), p.TDEV(c.m); !near(oadev, c.oadev, 5e-7) || !near(tdev, c.tdev*tau0, 5e-7) {
				t.Errorf("%d readings, m %d, tau0 %v: OADEV %v, TDEV %v; want %v, %v",
					len(c.frequency), c.m, tau0, oadev, tdev, c.oadev, c.tdev*tau0)
			}
		}
	}
}

// byDefinition follows the handbook's formulas term by term, in quadratic time.
func byDefinition(p Phase, m int) (tdev, mtie float64) {
	var squares, terms float64
	mtie = math.NaN()
	for x := range p.Stretches() {
		for j := 0; j+3*m <= len(x); j++ {
			var sum float64
			for i := j; i < j+m; i++ {
				sum += x[i+2*m] - 2*x[i+m] + x[i]
			}
			squares += sum * sum
			terms++
		}
		for j := 0; j+m < len(x); j++ {
			if span := slices.Max(x[j:j+m+1]) - slices.Min(x[j:j+m+1]); !(span <= mtie) {
				mtie = span
			}
		}
	}
	return math.Sqrt(squares / (6 * float64(m*m) * terms)), mtie
}

func TestFastFormsMatchTheDefinitions(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		p := Phase{Tau0: 1}
		for range 1 + random.IntN(3) {
			steps := make([]float64, random.IntN(60))
			for i := range steps {
				steps[i] = random.NormFloat64()
			}
			p.Readings = append(append(p.Readings, integrate(steps, 1)...), math.NaN())
		}
		for m := 1; m < 62; m++ {
			if tdev, mtie := byDefinition(p, m); !near(p.TDEV(m), tdev, 1e-9) || !near(p.MTIE(m), mtie, 0) {
				t.Fatalf("seed %d, m %d: TDEV %v, MTIE %v; want %v, %v", seed, m, p.TDEV(m), p.MTIE(m), tdev, mtie)
			}
		}
	}
}

func TestAStepBetweenStretchesCountsForNothing(t *testing.T) {
	p := Phase{1, []float64{0, 0, 0, 0, math.NaN(), 5, 5, 5, 5}}
	if p.OADEV(1) != 0 || p.TDEV(1) != 0 || p.MTIE(3) != 0 {
		t.Errorf("got %v, %v and %v, want zeros", p.OADEV(1), p.TDEV(1), p.MTIE(3))
	}
	if !math.IsNaN(p.OADEV(2)) || !math.IsNaN(p.TDEV(2)) || !math.IsNaN(p.MTIE(4)) {
		t.Errorf("beyond the longest stretch got %v, %v and %v, want NaN", p.OADEV(2), p.TDEV(2), p.MTIE(4))
	}
}

func integrate(frequency []float64, tau0 float64) []float64 {
	phase := make([]float64, len(frequency)+1)
	for i, y := range frequency {
		phase[i+1] = phase[i] + y*tau0
	}
	return phase
}

// A rise and a fall count together only if one window holds both, wherever the pieces' edges lie.
func TestMTIEAcrossPieces(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		m := pieceLength*(1+random.IntN(3)) + []int{-1, 0, 1, 500}[random.IntN(4)]
		x := make([]float64, m+2+random.IntN(2*m))
		apart := []int{m, m + 1, 1 + random.IntN(m)}[random.IntN(3)]
		at := random.IntN(len(x) - apart)
		x[at], x[at+apart] = 1, -2
		if got, want := (Phase{1, x}).MTIE(m), map[bool]float64{true: 3, false: 2}[apart <= m]; got != want {
			t.Fatalf("m %d, %d readings, peaks at %d and %d: got %v, want %v", m, len(x), at, at+apart, got, want)
		}
	}
}
