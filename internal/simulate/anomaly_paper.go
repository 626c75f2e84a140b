package simulate

// The experiment of Rebjock, Kurt, Januschowski and Callot, "Online false discovery rate control
// for anomaly detection in time series".
//
// With a lag L, the rule of the paper's appendix D decays a reward by δ^(t-ρ-L), which can overspend. Ours uses
// δ^(t-ρ), as its appendix C.2 does.

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var anomalyShares = [...]float64{0.0001, 0.0011, 0.0128, 0.1445}

// lordSum is the sum of LORD's γ over 20,000 tests. A service has no last test, so its γ sums to 1
// over all time; the authors' results fit a γ scaled to sum to 1 over the experiment. Levels are
// linear in α, so that is the same as dividing α by lordSum, with η setting the initial wealth.
const lordSum = 0.40712

// anomalyRules holds the rules to try, with the authors' published results by share of anomalies.
var anomalyRules = []struct {
	name, rule              string
	alpha, decay, smoothing float64
	power, fdr              []float64
}{
	// A decay this slight is the standard rule, but for an initial wealth of α/2 rather than α/10.
	{"LORD, scaled", "lord", 0.1 / lordSum, 1 - 1e-12, 0.5, []float64{0.02, 0.05, 0.30, 0.75}, nil},
	{"decaying LORD, scaled", "lord", 0.1 / lordSum, 0.99, lordSum, []float64{0.40, 0.47, 0.48, 0.65}, []float64{0.089, 0.102, 0.086, 0.064}},
	{"decaying SAFFRON", "saffron", 0.1, 0.99, 1, []float64{0.37, 0.40, 0.41, 0.68}, []float64{0.054, 0.048, 0.081, 0.093}},
	{"LORD", "lord", 0.1, 1, 1, nil, nil},
	{"decaying LORD", "lord", 0.1, 0.99, 1, nil, nil},
}

// anomalyRun is how one stream's 20,000 points were judged.
type anomalyRun struct {
	anomalies, caught float64
	wrong, flagged    float64 // decayed to the last point
}

// power is 0 for a stream that happens to have no anomaly.
func (r anomalyRun) power() float64 { return r.caught / max(r.anomalies, 1) }
func (r anomalyRun) fdp() float64   { return r.wrong / max(r.flagged, 1) }

func onlineFDR(s *study) {
	power := panel{title: "Power", x: "share of anomalies", y: "power", logX: true}
	fdr := panel{title: "Decayed FDR at α = 0.1", x: "share of anomalies", y: "decayed FDR", logX: true}
	for _, rule := range anomalyRules {
		m := paperMonitor()
		m.Anomaly = &processor.Anomaly{Rule: rule.rule, Alpha: rule.alpha, Decay: rule.decay, Smoothing: rule.smoothing, Score: "p-value"}
		powers, fdrs := line{name: rule.name, marks: anomalyMarks(rule.power)}, line{name: rule.name, marks: anomalyMarks(rule.fdr)}
		for i, share := range anomalyShares {
			section := fmt.Sprintf("%s, %v anomalous", rule.name, share)
			runs, err := repeat(s.ctx, s.effort, section, func(ctx context.Context, rng *rand.Rand) ([]anomalyRun, error) {
				return judgePoints(ctx, m, share, rng)
			})
			s.err = err
			if err != nil {
				return
			}
			streams := slices.Concat(runs...)
			e := average(streams, anomalyRun.power)
			powers.addEstimate(share, e)
			s.report(section, "power", e, published(rule.power, i))
			if rule.decay < 0.999 {
				e = average(streams, anomalyRun.fdp)
				fdrs.addEstimate(share, e)
				s.report(section, "decayed FDR", e, published(rule.fdr, i))
			}
		}
		if rule.power != nil {
			power.lines, fdr.lines = append(power.lines, powers), append(fdr.lines, fdrs)
		}
	}
	s.panels = append(s.panels, power, fdr)
}

func published(results []float64, i int) string {
	if results == nil {
		return ""
	}
	return fmt.Sprint("paper: ", results[i])
}

func anomalyMarks(results []float64) (marks points) {
	for i, y := range results {
		marks.add(anomalyShares[i], y)
	}
	return marks
}

// judgePoints tests the one-sided p-values of N(0, 1) points, a share of which are N(3, 1). The
// rules treat streams apart, so a run has several, to spread the cost of a tick.
func judgePoints(ctx context.Context, m processor.Monitor, share float64, rng *rand.Rand) ([]anomalyRun, error) {
	const streams, ticks = 10, 20_000
	f, err := newFleet(m, streams, rng)
	runs, anomalous := make([]anomalyRun, streams), make([]float64, streams)
	for err == nil && f.tick < ticks {
		var decisions []processor.Decision
		decisions, err = f.step(ctx, func(i int) (p, _ float64) {
			anomalous[i] = indicator(rng.Float64() < share)
			runs[i].anomalies += anomalous[i]
			return distuv.UnitNormal.Survival(rng.NormFloat64() + 3*anomalous[i]), 0
		})
		for d := range decisions {
			i, weight := streamOf(&decisions[d]), math.Pow(m.Anomaly.Decay, float64(ticks-f.tick))
			runs[i].caught += anomalous[i]
			runs[i].wrong += weight * (1 - anomalous[i])
			runs[i].flagged += weight
		}
	}
	return runs, err
}
