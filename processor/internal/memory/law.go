package memory

import "github.com/shiftwatch-stream/shiftwatch/internal/portable"

const (
	// leastVariance is added to that of the log of the load, so that a stream whose load hardly varies gets no slope.
	leastVariance = 0.02
	// leastNoise is added to the noise, so that a slot in which nothing moved has a logarithm.
	leastNoise = 0.1
	// mostGain keeps sizes that are divided by a gain finite.
	mostGain = 1e6
)

// law is how a stream's noise grows with its load: as a power of it (Taylor, 1961), which is 0 for a
// sensor, 1/2 for counts and 1 for most traffic. It is a running regression of the logarithms.
type law struct {
	count                float32
	load, noise          float32 // means
	variance, covariance float32
}

func (l *law) learn(load, noise float64) {
	x, y := float32(portable.Log(load)), float32(portable.Log(noise+leastNoise))
	l.count = min(l.count+1, weekSpan)
	l.load += (x - l.load) / l.count
	l.noise += (y - l.noise) / l.count
	l.variance += (float32((x-l.load)*(x-l.load)) - l.variance) / l.count
	l.covariance += (float32((x-l.load)*(y-l.noise)) - l.covariance) / l.count
}

// gain returns the noise at a load, as a multiple of that at a load of 1.
func (l *law) gain(load float64) float64 {
	power := float64(l.covariance) / (float64(l.variance) + leastVariance)
	return max(1/mostGain, min(portable.Pow(load, max(0, min(power, 1))), mostGain))
}
