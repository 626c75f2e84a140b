package baseline

import "math"

const (
	// A shift becomes the new level once its log evidence passes sure, which is beyond the
	// threshold of any fleet, and it has lasted for settled values, enough to measure it.
	sure    = 40
	settled = 24

	// A shift is over once its log evidence has fallen this far, so that a short spike does not keep
	// its alert open for hours. While a shift lasts, that happens about once in e^ebb times.
	ebb = 9

	suspicion = 4 // log evidence that noise reaches about 2% of the time
)

// level is a stream's slow mean. It moves too slowly to hide a shift, and jumps once it is sure of one.
type level struct {
	value    float64
	count    float64 // how many values it is the mean of
	up, down shift
}

// shift is Page's CUSUM for a change of one deviation in the scores.
type shift struct {
	log  float64
	peak float64 // the highest log of the run
	run  float64 // values since log was 0
	size float64 // the mean departure of late, within the run
}

// learn takes a value's departure from the level and cycles, and out.Score. It fills in what out
// says of shifts, and returns how far the level jumped.
func (l *level) learn(departure, spread, rate float64, out *Forecast) (jump float64) {
	l.count++
	if l.count < settled {
		l.count -= 0.5 // the first guess fades faster than in a plain mean
	}
	l.value += float64(departure * larger(1/l.count, rate))
	l.up.step(out.Score, departure, spread)
	l.down.step(-out.Score, departure, spread)

	down := maskOf(l.down.log > l.up.log)
	out.Shift = pick(down, -l.down.log, l.up.log)
	run := pick(down, l.down.run, l.up.run)
	out.Run, out.Relearned = int(run), math.Abs(out.Shift) > sure && run >= settled
	if !out.Relearned {
		return 0
	}
	jump = pick(down, l.down.size, l.up.size)
	*l = level{value: l.value + jump, count: settled / 2}
	return jump
}

// suspect reports whether a shift may be under way.
func (l *level) suspect() bool { return l.up.log > suspicion || l.down.log > suspicion }

func (l *level) run() float64 { return larger(l.up.run, l.down.run) }

func (s *shift) step(score, departure, spread float64) {
	log, run := s.log+(score-0.5), s.run+1
	if log < s.peak-ebb {
		*s = shift{}
		return
	}
	size := departure // the values before a large step say nothing of its size
	if gap := departure - s.size; !(math.Abs(gap) > 4*spread) {
		size = s.size + gap/smaller(run, settled/2)
	}
	over := maskOf(log <= 0)
	s.log = pick(over, 0, log)
	s.peak = pick(over, 0, max(s.peak, log))
	s.run = pick(over, 0, run)
	s.size = pick(over, 0, size)
}

// maskOf and pick make a choice with no branch, which on noise would be mispredicted half of the time.
func maskOf(condition bool) (mask uint64) {
	if condition {
		mask = 1
	}
	return -mask
}

func pick(mask uint64, ifSet, otherwise float64) float64 {
	return math.Float64frombits(math.Float64bits(ifSet)&mask | math.Float64bits(otherwise)&^mask)
}
