// Package baseline forecasts each value of a stream from the stream's past alone, and says how
// unusual the forecast's error is for that stream.
//
// The forecast is a level, a daily and a weekly cycle, and a regression on the latest departures
// from those. Each part earns its weight from the data, so plain noise is forecast by its mean.
// Nothing depends on the stream's unit or offset.
//
// The package is exported for the service's own use, and for a program that steps a detector by hand.
package baseline

import (
	"math"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/rounding"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/tail"
)

const (
	day = 24 * time.Hour

	opening = 5  // values whose median starts the stream, so that one wild value cannot
	warmUp  = 30 // values before a forecast is Ready

	// Values beyond ±largest count as ±largest, and errors under tiny as none, so that squares
	// and ratios stay finite.
	largest = 1e100
	tiny    = 1e-100

	slowMemory = 1000 // values over which the errors' usual size is taken
	fastMemory = 30   // the same, for their recent size
	fading     = 3    // in a young stream, the weight of the newest error over that in a plain mean
	outlier    = 10   // errors are learned from up to this many times their usual size

	longRun     = 30  // a shift that takes longer than this to show counts as drift
	steadyDrift = 2.5 // noise seldom shows more Drift than this

	// A cycle that has yet to show looks like a shift, so a stream of n values counts as having
	// (youth/n)² more Drift than it has shown. Youth is a day, within these bounds.
	leastYouth = 40
	mostYouth  = 240

	matureWeight = 0.9 // a cycle is in full use from this weight

	deviation = 1.25 // a Gaussian's standard deviation over its mean absolute deviation
)

// Options says what a Model is for.
type Options struct {
	Tick time.Duration
	Flat bool // learn a level only: no cycle, and no use of the latest values
}

// Model forecasts any number of streams. It keeps nothing of a stream itself.
type Model struct {
	flat          bool
	daily, weekly calendar
	levelRate     float64
	youth         float64
}

// New returns a Model.
func New(o Options) *Model {
	m := &Model{flat: o.Flat, levelRate: min(float64(o.Tick)/float64(day), 1.0/200)}
	m.youth = max(leastYouth, min(float64(day)/float64(o.Tick), mostYouth))
	if !o.Flat {
		m.daily, m.weekly = newCalendar(o.Tick, day, dailySlots), newCalendar(o.Tick, 7*day, weeklySlots)
	}
	return m
}

// stream is one stream's state. What every step touches comes first, to span few cache lines.
type stream struct {
	count      float64 // values seen
	inUse      float64 // for how many values its main cycle has been in full use
	last       float64
	resolution float64 // the smallest step between values in a row, or 0
	level      level
	slow, fast float64 // the mean absolute error, over slowMemory and fastMemory
	lastError  float64
	clipped    float64 // the last error as it was learned, where it was an outlier, else 0
	momentum   momentum
	job        job
	daily      cycle
	weekly     cycle
	ranks      ranks
	peaks      tail.Peaks

	dailyFit, weeklyFit fit
	dailyShape          [dailySlots]slot
	weeklyShape         [weeklySlots]slot
	jobPeaks            [dailySlots]jobPeaks
	first               [opening]float64
}

// Words returns the length of one stream's state.
func (m *Model) Words() int { return row.Words[stream]() }

// WarmUp returns how many values a stream needs before its forecasts are Ready.
func (m *Model) WarmUp() int { return warmUp }

// Step sets x against its forecast, then learns from it. The state is Words zeros for a new stream.
// The tick counts from the Unix epoch and falls only where the clocks go back; x must be finite; the seed is
// uniform bits, which break ties. Step allocates nothing.
func (m *Model) Step(state []float64, tick int64, x float64, seed uint64, out *Forecast) {
	s := row.As[stream](state)
	x = clip(x, largest)
	// A value near 0 may be what is left of numbers as large as the level. That is bounded, or a level which has
	// followed a wild value would freeze the stream.
	if math.Abs(x-s.last) <= rounding.Of(max(math.Abs(x), smaller(math.Abs(s.level.value), 1e3))) {
		x = s.last
	}
	moved, tie := s.resolution > 0, x == s.last
	s.resolve(x)
	s.count++
	if s.count <= opening {
		s.open(x)
		*out = Forecast{}
		return
	}

	var daily, weekly float64
	if m.daily.slots > 0 {
		at, offset := m.daily.locate(tick)
		if at != s.daily.at {
			s.job.turn(s.jobPeaks[:m.daily.slots], s.daily.at, at)
			s.momentum.follow(s.daily.turn(&s.dailyFit, s.dailyShape[:m.daily.slots], at, dailyGain), m.daily.ticks)
		}
		daily = s.daily.value(offset)
	}
	if m.weekly.slots > 0 {
		at, offset := m.weekly.locate(tick)
		if at != s.weekly.at {
			s.momentum.follow(s.weekly.turn(&s.weeklyFit, s.weeklyShape[:m.weekly.slots], at, weeklyGain), m.weekly.ticks)
		}
		weekly = s.weekly.value(offset)
	}
	s.mature(m, tie, out)
	base := s.level.value + daily + weekly
	expected := clip(base+s.momentum.forecast(), largest)
	err := x - expected

	grain := float64(rounding.SD*s.resolution) + tiny
	usual, recent := float64(deviation*s.slow)+grain, float64(deviation*s.fast)+grain
	spread := (usual + recent) / 2
	allowance := s.job.allow(err, usual)
	out.Ready = s.count > warmUp
	out.Value = x
	out.Expected = expected
	out.Spread = spread
	out.Resolution = s.resolution
	out.Error, out.Departure = discount(err, allowance, s.slow), discount(x-base, allowance, s.slow)
	s.judge(out, usual, tie, seed)

	// An outlier is learned only in part, so that it does not become the baseline. The limit
	// doubles while outliers keep to one side, so that a real step of any size is soon followed.
	most := outlier * max(usual, spread)
	size, limit := smaller(math.Abs(err), most), most
	if s.clipped*err > 0 {
		limit = larger(limit, 2*math.Abs(s.clipped))
	}
	learned := clip(err, limit)
	s.clipped = 0
	if learned != err {
		s.clipped = learned
	}
	share := 1 / (s.count - opening + 1)
	// The first errors come from cycles not yet learned, so they fade faster than in a plain mean.
	fade := smaller(fading*share, 0.25)
	s.slow += float64((size - s.slow) * larger(fade, 1.0/slowMemory))
	// The recent size is taken from differences, or a shift would widen it and hide itself.
	s.fast += float64((smaller(math.Abs(err-s.lastError)/math.Sqrt2, most) - s.fast) * larger(fade, 1.0/fastMemory))
	s.lastError = err

	clean := expected + learned
	s.daily.add(clean)
	s.weekly.add(clean - daily)
	// In a steady stream, learning during a shift would teach the forecast to follow it before it
	// is found.
	if !s.level.suspect() || s.level.run() > longRun {
		s.momentum.measureDrift(usual, share, moved && tie)
	}
	out.Drift = s.momentum.drift + m.youth*m.youth/(s.count*s.count)
	if steady := out.Drift < steadyDrift; !steady || !s.level.suspect() {
		switch {
		case m.flat:
		case moved:
			s.momentum.regress(expected-base+clip(err, outlier*spread), usual, grain, share, steady)
		default:
			s.momentum.doubt()
		}
	}
	s.momentum.add(clean-base, usual, fade)
	jump := s.level.learn(clean-base, spread, m.levelRate, out)
	if out.Relearned {
		s.momentum.rebase(jump)
	}
}

// mature forgets, once, what a stream did before its main cycle was learned. That would pass for
// drift, and where ticks are too coarse for momentum to follow the cycle, for precedents.
func (s *stream) mature(m *Model, tie bool, out *Forecast) {
	main, wait, coarse := &s.dailyFit, float64(longSpan), m.daily.slots == 0
	if coarse {
		main, wait = &s.weeklyFit, 2*m.weekly.ticks
	}
	out.Matured = false
	out.Afresh = false
	if s.inUse > wait || main.weight < matureWeight {
		return
	}
	if tie { // the drift of a mostly idle stream is its own, and its cycle is most likely chance
		s.inUse = larger(s.inUse-1, 0)
		return
	}
	s.inUse++
	if s.inUse <= wait {
		return
	}
	out.Matured, out.Afresh = true, coarse
	s.momentum.drift = smaller(s.momentum.drift, 1)
	if coarse {
		s.slow = s.fast
		s.peaks = tail.Peaks{}
		s.momentum = momentum{usual: s.fast, drift: 1}
	}
}

// resolve learns the stream's resolution from its step to x.
func (s *stream) resolve(x float64) {
	if step := math.Abs(x - s.last); s.count > 0 && step > tiny && (step < s.resolution || s.resolution == 0) {
		if s.resolution > s.slow && step < s.resolution/1e9 {
			// All its moves so far were wild values, which set a scale that would take years to fade.
			*s = stream{}
		} else {
			s.resolution = step
		}
	}
	s.last = x
}

// open gathers the first values, and starts the stream from them.
func (s *stream) open(x float64) {
	first := &s.first
	first[int(s.count)-1] = x
	if s.count < opening {
		return
	}
	slices.Sort(first[:])
	median := first[opening/2]
	s.slow = larger(median-first[1], first[opening-2]-median)
	s.fast = s.slow
	s.level = level{value: median, count: opening}
	s.dailyFit.offset, s.weeklyFit.offset = median, median
}

// judge fills in the score, the p-value and the rarity of out.Error.
func (s *stream) judge(out *Forecast, usual float64, tie bool, seed uint64) {
	// Rounded values are spread over their step, or ties would be ranked by the forecast's slow
	// drift and look like a run. A repeated value is spread as widely as if it were all rounding.
	width := 1 / rounding.SD
	if s.resolution > 0 && !tie {
		width = larger(s.resolution/out.Spread, 0.5)
	}
	uniform := float64(float64(seed>>11) / (1 << 53))
	out.Score, out.P = s.ranks.step(out.Error/out.Spread + float64(width*(uniform-0.5)))

	// At the foot of the remembered peaks there may be ties, which only the ranks break fairly.
	out.Rarity = s.peaks.Step(math.Abs(out.Error), usual+float64(2*s.resolution))
	if out.Rarity*s.peaks.Share() > 1.1 {
		out.P = 1 / out.Rarity
	} else if s.resolution > 0 {
		out.P = larger(out.P, s.peaks.Share())
	}
}

// larger and smaller are max and min without the cost of their care for NaN. They branch, so they are the slower
// where noise decides.
func larger(a, b float64) float64 {
	if a > b {
		return a
	}
	return b
}

func smaller(a, b float64) float64 {
	if a < b {
		return a
	}
	return b
}

func clip(x, limit float64) float64 { return larger(-limit, smaller(x, limit)) }
