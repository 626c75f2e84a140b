package datafile

import (
	"math"
	"time"
)

// Spacing infers a tick from the gaps between each stream's consecutive times. Streams that report at
// different moments do not shorten it, because no gap spans two streams. The zero Spacing is ready.
type Spacing struct {
	latest  []int64 // by stream; unseen until it has reported
	bins    [64 << binBits]int64
	gaps    int64
	repeats int64 // times equal to their stream's previous one
}

const (
	binBits = 8 // 256 bins a doubling: gaps are known to 0.4%, in constant memory
	unseen  = math.MinInt64
	day     = 24 * time.Hour
)

// Add notes that a stream had a value at time t, in nanoseconds. Streams are numbered from 0. A time
// before the stream's latest is ignored.
func (s *Spacing) Add(stream int, t int64) {
	for stream >= len(s.latest) {
		s.latest = append(s.latest, unseen)
	}
	switch previous := s.latest[stream]; {
	case previous == unseen:
	case t < previous:
		return
	case t == previous:
		s.repeats++
	default:
		s.bins[bin(float64(uint64(t-previous)))]++
		s.gaps++
	}
	s.latest[stream] = t
}

// Tick returns the usual gap as a round duration, or 0 if no stream has had two different times.
func (s *Spacing) Tick() time.Duration {
	if s.gaps == 0 {
		return 0
	}
	// Rows written moments apart, again and again, are one report and not a faster clock.
	floor := 0.0
	if s.gaps >= 20 {
		floor = s.quantile(0, 0.85) / 200
	}
	gap := s.quantile(floor, 0.5)
	// Where most reports are missing the median is a multiple of the tick, but one tick is still the commonest gap.
	median := gap
	for k := 2.0; k <= 8; k++ {
		if n := s.near(median / k); n > s.near(gap) && n >= s.gaps/10 {
			gap = median / k
		}
	}
	return roundTick(gap)
}

// bin is the exponent and the leading bits of a gap of at least 1.
func bin(gap float64) int {
	return min(int((math.Float64bits(max(gap, 1))-math.Float64bits(1))>>(52-binBits)), 64<<binBits-1)
}

func binMiddle(i int) float64 {
	return math.Float64frombits(math.Float64bits(1) + uint64(i)<<(52-binBits) + 1<<(51-binBits))
}

// quantile returns the q-quantile of the gaps from floor up.
func (s *Spacing) quantile(floor, q float64) float64 {
	var total, below int64
	for _, n := range s.bins[bin(floor):] {
		total += n
	}
	i := bin(floor)
	for ; i < len(s.bins)-1; i++ {
		below += s.bins[i]
		if float64(below) >= q*float64(total) {
			break
		}
	}
	return binMiddle(i)
}

// near counts the gaps within 5% of gap.
func (s *Spacing) near(gap float64) (n int64) {
	for _, count := range s.bins[bin(gap*0.95) : bin(gap*1.05)+1] {
		n += count
	}
	return n
}

// roundTick returns the duration that someone most likely set, given a measured gap.
func roundTick(gap float64) time.Duration {
	// Months, quarters and years vary in length. A tick no longer than the shortest never holds two.
	for _, days := range [][2]time.Duration{{28, 31}, {89, 92}, {365, 366}} {
		if gap > 0.99*float64(days[0]*day) && gap < 1.01*float64(days[1]*day) {
			return days[0] * day
		}
	}
	units := []time.Duration{day, time.Hour, time.Minute, time.Second, time.Millisecond, time.Microsecond, 1}
	for _, tolerance := range []float64{0.01, 0.1} {
		for _, unit := range units {
			n := math.Round(gap / float64(unit))
			if tolerance > 0.01 {
				n = nearestUsual(gap / float64(unit))
			} else if n > 10 && math.Mod(n, 5) != 0 && n != 12 && n != 14 {
				continue // 59s is a minute with jitter
			}
			if n >= 1 && n < 1000 && math.Abs(float64(n*float64(unit))-gap) <= tolerance*gap {
				return time.Duration(n) * unit
			}
		}
	}
	for _, unit := range units {
		if gap >= 2*float64(unit) {
			return time.Duration(min(math.Round(gap/float64(unit)), 100_000)) * unit
		}
	}
	return 1
}

func nearestUsual(x float64) float64 {
	best := 1.0
	for _, n := range []float64{2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 45, 50, 90, 100, 200, 250, 500} {
		if math.Abs(n-x) < math.Abs(best-x) {
			best = n
		}
	}
	return best
}
