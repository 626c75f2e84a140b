package onlinefdr

import "math"

// wealth is one stream's state: the rewards of its rejections, oldest first.
//
// Up to maxRewards of them it gives the papers' levels. Beyond that, neighbours are merged, which
// only ever lowers a level. Merging rather than dropping matters because LORD spends most of a
// reward thousands of tests later.
type wealth struct {
	clock    int64 // the tests so far that advanced the spending: S₀ - 1
	count    uint32
	rejected bool                // ever
	rewards  [maxRewards]float64 // decayed to the coming test
	earned   [maxRewards]uint32  // the low bits of the clock when each was earned
}

const maxRewards = 48

// age returns Sⱼ of reward i.
func (w *wealth) age(i int) int64 { return int64(uint32(w.clock)-w.earned[i]) + 1 }

// dropSpent forgets the oldest reward once it has decayed to nothing beside a fresh one, or before
// its age can wrap around.
func (w *wealth) dropSpent(fresh float64) {
	if w.count > 0 && (w.rewards[0] < fresh*1e-12 || w.age(0) > math.MaxInt32) {
		w.remove(0)
	}
}

func (w *wealth) earn(reward float64, gamma *sequence) {
	if w.count > 0 && w.earned[w.count-1] == uint32(w.clock) {
		w.rewards[w.count-1] += reward // they are spent in step, so this loses nothing
		return
	}
	if w.count == maxRewards {
		w.merge(gamma)
	}
	w.rewards[w.count], w.earned[w.count] = reward, uint32(w.clock)
	w.count++
}

// merge joins the two neighbours whose joining costs the least. The younger takes the age of the
// older, and forgoes the shares of its reward in between.
func (w *wealth) merge(gamma *sequence) {
	best, least := 0, math.Inf(1)
	for i := range int(w.count) - 1 {
		older, younger := w.age(i), w.age(i+1)
		if cost := w.rewards[i+1] * gamma.at(younger) * float64(older-younger); cost < least {
			best, least = i, cost
		}
	}
	w.rewards[best] += w.rewards[best+1]
	w.remove(best + 1)
}

func (w *wealth) remove(i int) {
	copy(w.rewards[i:], w.rewards[i+1:w.count])
	copy(w.earned[i:], w.earned[i+1:w.count])
	w.count--
}
