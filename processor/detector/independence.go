package detector

import (
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/traits"
)

// independence looks for dependence between the two values of a stream, with the sequential
// kernelized independence test (Podkopaev, Blöbaum, Kasiviswanathan and Ramdas, 2023).
//
// It takes the points in pairs. While x and y are independent, swapping the two y is as likely as
// not, so for any witness g fixed beforehand f = (g₁₁ + g₂₂ - g₁₂ - g₂₁)/2 has mean 0, and 1 + λf
// is a fair bet. g is the HSIC witness of recent points, and λ follows the online Newton step.
type independence struct{ recursion }

const (
	witnessPoints = 64
	// The witness is refitted once this many new points are waiting, since its norm costs a kernel
	// for every two points. It is even, so that the witness never changes within a pair.
	refitEvery = 16
	// maxCurvature bounds the Newton step's A. Unbounded, a long quiet past would leave λ too slow
	// to follow a change.
	maxCurvature = 32
)

type independenceState struct {
	sum       sum
	evidence  Evidence // as of the last whole pair
	lambda    float64
	curvature float64 // A - 1
	norm      float64 // of the witness, times the number of its points
	fitted    uint32  // the first points make up the witness,
	count     uint32  // and the rest are waiting
	x, y      axis
}

// axis holds one coordinate of the recent points, oldest first.
type axis struct {
	scale  float64
	values [witnessPoints + refitEvery]float64
}

func newIndependence(o Options) (Detector, error) { return &independence{newRecursion(o)}, nil }

func independenceWarmUp(Options) int { return refitEvery + 1 }

func (*independence) Traits() traits.Traits { return traits.Traits{NeedsPairs: true} }

func (*independence) Words() int { return row.Words[independenceState]() }

func (d *independence) Step(state []float64, in *Input) Evidence {
	s := row.As[independenceState](state)
	s.x.values[s.count] = max(-maxValue, min(in.X, maxValue))
	s.y.values[s.count] = max(-maxValue, min(in.Y, maxValue))
	s.count++
	if s.fitted > 0 && s.count%2 == 0 {
		f := s.payoff()
		s.evidence = d.step(&s.sum, 1+float64(s.lambda*f), in.Tick)

		z := f / (1 + float64(s.lambda*f))
		s.curvature = min(s.curvature+float64(z*z), maxCurvature-1)
		s.lambda = max(0, min(s.lambda+2*z/((2-portable.Log(3))*(1+s.curvature)), 0.5))
	}
	if s.count-s.fitted == refitEvery {
		s.refit()
	}
	return s.evidence
}

// payoff returns f for the last two points. It comes down to the covariance, over the witness's
// points, of the two differences of kernels.
func (s *independenceState) payoff() float64 {
	if s.norm == 0 {
		return 0
	}
	first, second := s.count-2, s.count-1
	var sumX, sumY, sumXY float64
	for i := range s.fitted {
		x := s.x.kernel(i, first) - s.x.kernel(i, second)
		y := s.y.kernel(i, first) - s.y.kernel(i, second)
		sumX += x
		sumY += y
		sumXY += float64(x * y)
	}
	return max(-1, min((sumXY-sumX*sumY/float64(s.fitted))/(2*s.norm), 1))
}

// refit makes the latest points the witness. Its norm is √tr(KHLH), where K and L are the kernel
// matrices and H centres them.
func (s *independenceState) refit() {
	n := min(s.count, witnessPoints)
	s.x.keep(s.count-n, s.count)
	s.y.keep(s.count-n, s.count)
	s.fitted, s.count = n, n

	var rowsK, rowsL [witnessPoints]float64 // without the diagonal, which is all ones
	products := float64(n)
	for i := range n {
		for j := range i {
			k, l := s.x.kernel(i, j), s.y.kernel(i, j)
			products += float64(2 * k * l)
			rowsK[i], rowsK[j] = rowsK[i]+k, rowsK[j]+k
			rowsL[i], rowsL[j] = rowsL[i]+l, rowsL[j]+l
		}
	}
	var sumK, sumL, rowProducts float64
	for i := range n {
		k, l := (rowsK[i]+1)/float64(n), (rowsL[i]+1)/float64(n)
		sumK += k
		sumL += l
		rowProducts += float64(k * l)
	}
	s.norm = 0
	// Where a coordinate is constant the trace is 0, and all that is left of it is rounding.
	if trace := products - float64(2*float64(n)*rowProducts) + float64(sumK*sumL); trace > 1e-9 {
		s.norm = math.Sqrt(trace)
	}
}

// keep moves values[from:to] to the front and scales the kernel to them: by their quartiles, which
// a wild value cannot move, or by their range where most are equal.
func (a *axis) keep(from, to uint32) {
	n := copy(a.values[:], a.values[from:to])
	sorted := a.values
	slices.Sort(sorted[:n])
	a.scale = (sorted[n-1-n/4] - sorted[n/4]) / 1.349
	if a.scale == 0 {
		a.scale = max((sorted[n-1]-sorted[0])/2, math.SmallestNonzeroFloat64)
	}
}

func (a *axis) kernel(i, j uint32) float64 {
	gap := (a.values[i] - a.values[j]) / a.scale
	return portable.Exp(-gap * gap)
}

func (*independence) Explain(state []float64) Explanation {
	s := row.As[independenceState](state)
	return Explanation{Learning: s.evidence == Evidence{}, Expected: math.NaN(), Spread: math.NaN(), Since: s.sum.since}
}
