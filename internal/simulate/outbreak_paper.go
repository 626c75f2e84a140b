package simulate

// The experiments of Stoepker, Castro, Arias-Castro and van den Heuvel, "Anomaly detection for a
// large number of streams: a permutation-based higher criticism approach".
//
// Every test has 999 shuffles, where the paper's study of COVID-19 has 100,000. In naming streams we count the
// shuffled means at or above a stream's own; the paper's equation 25 has the inequality the other way round.

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// model is the paper's section 5.2: one window, in which the first streams are tilted by θ.
type model struct {
	exponential              bool // with rate 1.5 - θ; otherwise N(θ, 1)
	streams, ticks, affected int
	beta                     float64 // the sparsity, which sets the least detectable signal
	permutations             int
}

const healthyRate = 1.5

func (m model) String() string {
	name := "Normal"
	if m.exponential {
		name = "Exponential"
	}
	return fmt.Sprintf("%s, %d × %d, %d affected", name, m.streams, m.ticks, m.affected)
}

func (m model) sd() float64 {
	if m.exponential {
		return 1 / healthyRate
	}
	return 1
}

// theta returns τ times the least signal that can be detected asymptotically (equation 23).
func (m model) theta(tau float64) float64 {
	boundary := m.beta - 0.5
	if m.beta > 0.75 {
		boundary = math.Pow(1-math.Sqrt(1-m.beta), 2)
	}
	return tau / m.sd() * math.Sqrt(2*boundary*math.Log(float64(m.streams))/float64(m.ticks))
}

// power returns how often one of our tests rejects at the 5% level.
func (m model) power(s *study, test string, tau float64) estimate {
	monitor := paperMonitor()
	monitor.Outbreak = processor.NewOutbreak()
	o := monitor.Outbreak
	o.Window = m.ticks
	o.Test = test
	o.SetAside = false
	o.Permutations = m.permutations
	theta := m.theta(tau)
	t := trial{monitor: monitor, streams: m.streams, ticks: m.ticks, changes: []change{{m.affected, 1}}}
	t.values = func(rng *rand.Rand) generator {
		return func(_ int, changed bool) (x, y float64) {
			if m.exponential {
				return rng.ExpFloat64() / (healthyRate - theta*indicator(changed)), 0
			}
			return rng.NormFloat64() + theta*indicator(changed), 0
		}
	}
	traces := s.traces(fmt.Sprintf("%v, %s, τ = %v", m, test, tau), t, outbreakTest)
	return average(traces, func(t *trace) float64 { return indicator(t.alerted()) })
}

type distribution interface {
	Rand() float64
	Mean() float64
	Survival(float64) float64
}

// streamMean returns the distribution of a stream's mean.
func (m model) streamMean(theta float64, rng *rand.Rand) distribution {
	t := float64(m.ticks)
	if m.exponential {
		return distuv.Gamma{Alpha: t, Beta: t * (healthyRate - theta), Src: rng}
	}
	return distuv.Normal{Mu: theta, Sigma: 1 / math.Sqrt(t), Src: rng}
}

// oracle returns the power function of higher criticism that knows the healthy distribution, and
// takes its critical value from simulated healthy windows.
func (m model) oracle(windows int, seed uint64) func(tau float64) estimate {
	rng := rand.New(rand.NewPCG(seed, math.MaxUint64))
	healthy, se := m.streamMean(0, rng), m.sd()/math.Sqrt(float64(m.ticks))
	var chance [100]float64 // of reaching the k-th threshold
	for k := range chance {
		chance[k] = healthy.Survival(healthy.Mean() + se*math.Sqrt(2*float64(k)))
	}
	statistics := func(tau float64) []float64 {
		affected, out := m.streamMean(m.theta(tau), rng), make([]float64, windows)
		for w := range out {
			var counts [len(chance)]float64
			for i := range m.streams {
				from := healthy
				if i < m.affected {
					from = affected
				}
				z := max(from.Rand()-healthy.Mean(), 0) / se
				counts[min(int(z*z/2), len(counts)-1)]++
			}
			for k, reached := len(counts)-1, 0.0; k >= 1; k-- {
				reached += counts[k]
				if expected := float64(m.streams) * chance[k]; reached > expected {
					out[w] = max(out[w], (reached-expected)/math.Sqrt(expected*(1-chance[k])))
				}
			}
		}
		return out
	}
	critical := slices.Sorted(slices.Values(statistics(0)))[windows*95/100]
	return func(tau float64) estimate {
		return average(statistics(tau), func(v float64) float64 { return indicator(v > critical) })
	}
}

func sparse(exponential bool, affected int) model {
	return model{exponential, 1000, 48, affected, 1 - math.Log(float64(affected))/math.Log(1000), 999}
}

func criticismPower(s *study) {
	for _, m := range []model{sparse(false, 12), sparse(false, 3), sparse(true, 12), sparse(true, 3)} {
		oracle := sync.OnceValue(func() func(float64) estimate { return m.oracle(10_000, s.effort.Seed) })
		s.powerCurves(m, []float64{0, 0.75, 1, 1.25, 1.5, 2}, []string{"criticism", "oracle"}, func(test string, tau float64) estimate {
			if test == "oracle" {
				return oracle()(tau)
			}
			return m.power(s, test, tau)
		})
	}
}

// short keeps the paper's β of 0.64, though 12 of 100 streams would make it 0.46, for which
// equation 23 has no signal.
func short(ticks int) model { return model{true, 100, ticks, 12, 0.64, 999} }

func criticismShort(s *study) {
	for _, m := range []model{short(4), short(6)} {
		s.powerCurves(m, []float64{0, 0.5, 0.75, 1, 1.25, 1.5}, []string{"criticism", "criticism-normal", "max"},
			func(test string, tau float64) estimate { return m.power(s, test, tau) })
	}
}

func (s *study) powerCurves(m model, taus []float64, tests []string, power func(test string, tau float64) estimate) {
	p := panel{title: m.String(), x: "signal τ", y: "power", lines: make([]line, len(tests))}
	for _, tau := range taus {
		for i, test := range tests {
			if s.err != nil {
				return
			}
			e := power(test, tau)
			p.lines[i].name = test
			p.lines[i].addEstimate(tau, e)
			s.report(m.String(), fmt.Sprintf("τ = %v, %s", tau, test), e, "")
		}
	}
	s.panels = append(s.panels, p)
}
