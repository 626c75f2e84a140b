package baseline

import "math"

const (
	// The spans, in values, of the two running means of departures.
	shortSpan = 5
	longSpan  = 40

	momentumMemory = 2000 // values that the regression remembers
	ridge          = 8    // values' worth of belief that departures do not carry over
	steadyRidge    = 30   // how much stronger that belief is for the means, in a steady stream
	mostDrift      = 30   // the most drift that one value counts for
	repeatDrift    = 4    // what a repeated value adds
	leverage       = 3    // features beyond this many usual departures count for less
)

// momentum forecasts the next departure from the level and cycles, by ridge regression on the last
// one and on two running means. It follows autocorrelation, trends, and cycles not yet learned.
type momentum struct {
	last, short, long float64
	usual             float64 // the mean absolute departure

	drift float64 // the mean square of long, over that of independent noise

	// The features are differences, and so nearly uncorrelated: one Gauss-Seidel sweep a value
	// then keeps the weights at the solution of the normal equations.
	weights       [3]float32
	xy            [3]float32
	xx            [3]float32 // the diagonal
	x01, x02, x12 float32
}

func (m *momentum) features() (a, b, c float64) { return m.last - m.short, m.short - m.long, m.long }

func (m *momentum) forecast() float64 {
	a, b, c := m.features()
	return float64(float64(m.weights[0])*a) + float64(float64(m.weights[1])*b) + float64(float64(m.weights[2])*c)
}

// measureDrift learns how far the long mean strays. A repeated value counts as drift too: the
// errors of a mostly idle stream are little but the forecast's own slow movements.
func (m *momentum) measureDrift(usualError, share float64, repeated bool) {
	z := smaller(math.Abs(m.long)/usualError, 1)
	drift := smaller((2*longSpan-1)*z*z, mostDrift)
	if repeated {
		drift += repeatDrift
	}
	m.drift += float64((drift - m.drift) * larger(share, 1.0/slowMemory))
}

// doubt counts a value of a flat line against momentum, or its first step would be followed at once.
func (m *momentum) doubt() {
	for i := range m.xx {
		m.xx[i] = min(m.xx[i]+1, momentumMemory)
	}
}

// add takes a departure. The usual error is the forecast's, and share is the newest value's weight.
func (m *momentum) add(departure, usualError, share float64) {
	m.usual += float64((smaller(math.Abs(departure), 4*max(deviation*m.usual, usualError)) - m.usual) * larger(share, 1.0/slowMemory))
	m.last = departure
	m.short += float64((departure - m.short) * (1.0 / shortSpan))
	m.long += float64((departure - m.long) * (1.0 / longSpan))
	if math.Abs(m.long) < tiny*tiny {
		m.short, m.long = 0, 0 // subnormal floats are slow
	}
}

// regress learns from the departure that came. Grain is the least size that means anything.
func (m *momentum) regress(target, usualError, grain, share float64, steady bool) {
	usual := float64(deviation*m.usual) + grain
	a, b, c := m.features()
	scale := 1 / math.Sqrt(larger((float64(a*a)+float64(b*b)+float64(c*c))*(1.0/(leverage*leverage)), usual*usual))
	x0, x1, x2, y := float32(a*scale), float32(b*scale), float32(c*scale), float32(clip(target*scale, 100))

	keep := float32(1 - larger(share, 1.0/momentumMemory))
	m.xy = [3]float32{float32(keep*m.xy[0]) + float32(x0*y), float32(keep*m.xy[1]) + float32(x1*y), float32(keep*m.xy[2]) + float32(x2*y)}
	m.xx = [3]float32{float32(keep*m.xx[0]) + float32(x0*x0), float32(keep*m.xx[1]) + float32(x1*x1), float32(keep*m.xx[2]) + float32(x2*x2)}
	m.x01 = float32(keep*m.x01) + float32(x0*x1)
	m.x02 = float32(keep*m.x02) + float32(x0*x2)
	m.x12 = float32(keep*m.x12) + float32(x1*x2)

	noise := min(usualError/usual, 1)
	prior, w := float32(float64(ridge*noise*noise)+1e-3), &m.weights
	slow := prior
	if steady {
		slow *= steadyRidge
	}
	w[0] = bounded((m.xy[0] - float32(m.x01*w[1]) - float32(m.x02*w[2])) / (m.xx[0] + prior))
	w[1] = bounded((m.xy[1] - float32(m.x01*w[0]) - float32(m.x12*w[2])) / (m.xx[1] + slow))
	w[2] = bounded((m.xy[2] - float32(m.x02*w[0]) - float32(m.x12*w[1])) / (m.xx[2] + slow))
}

func bounded(weight float32) float32 { return float32(clip(float64(weight), 1.5)) }

// follow hands over part of the departures to a cycle that has come to explain it, which would
// otherwise be counted twice. A mean holds little of a cycle whose period, in ticks, is short.
func (m *momentum) follow(part, period float64) {
	m.last -= part
	m.short -= float64(part * min(period/(2*math.Pi*shortSpan), 1))
	m.long -= float64(part * min(period/(2*math.Pi*longSpan), 1))
}

// rebase measures the past departures from a level that has jumped.
func (m *momentum) rebase(jump float64) {
	m.last -= jump
	m.short, m.long = m.last, 0
}
