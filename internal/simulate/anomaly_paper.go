package simulate

// The experiment of Rebjock, Kurt, Januschowski and Callot, "Online false discovery rate control
// for anomaly detection in time series".

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var anomalyShares = [...]float64{0.0001, 0.0011, 0.0128, 0.1445}

// anomalyRules holds the authors' published results, by share of anomalies.
var anomalyRules = []struct {
	name, rule string
	decay      float64
	power, fdr []float64
}{
	{"LORD", "lord", 1, []float64{0.02, 0.05, 0.30, 0.75}, nil},
	{"decaying LORD", "lord", 0.99, []float64{0.40, 0.47, 0.48, 0.65}, []float64{0.089, 0.102, 0.086, 0.064}},
	{"decaying SAFFRON", "saffron", 0.99, []float64{0.37, 0.40, 0.41, 0.68}, []float64{0.054, 0.048, 0.081, 0.093}},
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
		m.Anomaly = processor.NewAnomaly()
		m.Anomaly.Rule, m.Anomaly.Decay, m.Anomaly.Score = rule.rule, rule.decay, "p-value"
		powers, fdrs := line{name: rule.name, marks: anomalyMarks(rule.power)}, line{name: rule.name, marks: anomalyMarks(rule.fdr)}
		for i, share := range anomalyShares {
			section := fmt.Sprintf("%s, %v anomalous", rule.name, share)
			runs, err := repeat(s.ctx, s.effort, section, func(ctx context.Context, rng *rand.Rand) ([]anomalyRun, error) {
				return judgePoints(ctx, m, share, rng)
			})
			if s.err = err; err != nil {
				return
			}
			var streams []anomalyRun
			for _, run := range runs {
				streams = append(streams, run...)
			}
			e := average(streams, anomalyRun.power)
			powers.addEstimate(share, e)
			s.report(section, "power", e, fmt.Sprint("paper: ", rule.power[i]))
			if rule.fdr != nil {
				e = average(streams, anomalyRun.fdp)
				fdrs.addEstimate(share, e)
				s.report(section, "decayed FDR", e, fmt.Sprint("paper: ", rule.fdr[i]))
			}
		}
		power.lines, fdr.lines = append(power.lines, powers), append(fdr.lines, fdrs)
	}
	s.panels = append(s.panels, power, fdr)
}

func anomalyMarks(published []float64) (marks points) {
	for i, y := range published {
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
