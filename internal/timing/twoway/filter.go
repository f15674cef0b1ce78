package twoway

// The state, in microseconds and in microseconds a second, which are ppm.
const (
	offset = iota // θ
	rate
	forward // Df
	forwardRate
	back // Db
	backRate
	// audioExtra is how much slower the fastest audio packets seem than the fastest probes. They are longer
	// and stamped earlier, but there are more of them.
	audioExtra
	states
)

// vector is a state, or the weights of a sum over one.
type vector [states]float64

func (v *vector) dot(w *vector) (sum float64) {
	for i := range v {
		sum += v[i] * w[i]
	}
	return sum
}

// Sums over the state.
var (
	asymmetry     = vector{forward: 0.5, back: -0.5}
	halfRoundTrip = vector{forward: 0.5, back: 0.5}
	// symmetricOffset is θ as NTP reckons it.
	symmetricOffset = vector{offset: 1, forward: -0.5, back: 0.5}
)

// filter is a Kalman filter.
type filter struct {
	state      vector
	covariance [states]vector
}

// predict returns the mean and the variance of a sum, and its covariance with the state.
func (f *filter) predict(sum *vector) (mean, variance float64, with vector) {
	for i, weight := range sum {
		if weight != 0 {
			for j := range with {
				with[j] += weight * f.covariance[i][j]
			}
		}
	}
	return sum.dot(&f.state), max(sum.dot(&with), 0), with
}

// correct takes in an innovation with that variance, and that covariance with the state.
func (f *filter) correct(innovation, variance float64, with *vector) {
	for i := range f.state {
		f.state[i] += with[i] / variance * innovation
	}
	f.inflate(with, -1/variance)
}

// inflate allows for an unknown multiple of v, with that variance.
func (f *filter) inflate(v *vector, variance float64) {
	for i, weight := range v {
		if weight != 0 {
			for j := range v {
				f.covariance[i][j] += weight * v[j] * variance
			}
		}
	}
}

// constrain takes in that a sum is zero.
func (f *filter) constrain(sum *vector) {
	const negligible = 1e-9
	mean, variance, with := f.predict(sum)
	f.correct(-mean, variance+negligible, &with)
}

// advance moves the state on by so many seconds, in which the model's noises act.
func (f *filter) advance(m *model, seconds float64) {
	for _, i := range [...]int{offset, forward, back} {
		f.state[i] += seconds * f.state[i+1]
		for j := range states {
			f.covariance[i][j] += seconds * f.covariance[i+1][j]
		}
		for j := range states {
			f.covariance[j][i] += seconds * f.covariance[j][i+1]
		}
	}
	f.covariance[rate][rate] += m.wander * m.wander * seconds
	f.drive(forwardRate, backRate, m.tide, seconds)
	f.drive(forward, back, m.walk, seconds)
}

func (f *filter) drive(i, j int, n noise, seconds float64) {
	own := n.own * n.own * seconds
	f.covariance[i][i] += own + n.forward*n.forward*seconds
	f.covariance[j][j] += own + n.back*n.back*seconds
	f.covariance[i][j] += n.forward * n.back * seconds
	f.covariance[j][i] = f.covariance[i][j]
}
