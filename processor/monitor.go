package processor

import "time"

// Monitor holds the settings of one monitor. Each field is the configuration key of the same name,
// which docs/configuration.md describes. Start from NewMonitor: a zero is taken at its word, except
// where a field's comment says otherwise.
type Monitor struct {
	Name         string
	Tick         time.Duration
	Grace        time.Duration
	IdleAfter    time.Duration
	Reduce       string // mean, sum, min, max, last or count; empty: last for a counter, else mean
	Missing      string // skip or zero
	Counter      bool
	Baseline     string        // none or learned; empty: learned with detector auto or score learned
	SilenceAfter time.Duration // 0: never
	ForgetAfter  time.Duration // 0: a week, but between 100 and 10,080 ticks, and twice SilenceAfter at least
	MaxStreams   int           // of one partition
	TimeZone     string        // input.time_zone, whose clocks the cycles follow; empty: UTC
	Ignore       *[]Period     // nil: none; the pointer keeps a Monitor comparable

	// Labels names the parts of a stream's name, which slashes divide: with host and metric, the stream web-1/cpu
	// has the labels host=web-1 and metric=cpu. The configuration takes them from its input. nil: none.
	Labels *[]string
	// SeriesLabels names the further labels that streams have where the input describes itself, or holds "*"
	// where they may have any. It is exported for the service's own use.
	SeriesLabels *[]string

	Measures *[]Measure // nil: none

	// With none of the three, the monitor runs NewChange().
	Change   *Change
	Anomaly  *Anomaly
	Outbreak *Outbreak

	Incidents *Incidents // nil: off

	// All reports every test, and not only those whose status changed.
	All bool
}

// Period is the time from From up to, but not including, To.
type Period struct {
	From, To time.Time
	Where    Where // the streams for which it holds
}

// Where selects the streams whose labels fit all of its patterns, in which * stands for any text.
// An empty Where selects every stream.
type Where map[string]string

// Change asks which streams have changed.
type Change struct {
	Detector   string
	Mean, SD   *float64  // gaussian; nil: learned
	Shift      []float64 // gaussian
	Form       string    // symmetry: multiplicative or additive
	Direction  string    // auto, symmetry and conformal: up, down or both; empty: the detector's own default
	Statistic  string
	Procedure  string
	Guarantee  string
	Patience   time.Duration // 0, with no Alpha: a day, or 100 ticks where a tick is over an hour
	Alpha      float64       // 0: Tick / Patience
	Threshold  float64       // 0: 1 / Alpha
	Global     bool
	Recover    bool
	ClearAfter int

	// For auto. The key min_change sets MinChange, in the value's unit, or MinShare, as a share of the
	// expected value: 5% is 0.05.
	MinChange, MinShare float64
	AcceptAfter         time.Duration // for auto; 0: a day; 3 ticks at least

	Per       []string   // the labels on which the streams of a family agree; none: the monitor is one family
	Overrides []Override // for auto; the first that selects a stream counts
}

// Override gives some streams their own direction or min_change.
type Override struct {
	Where     Where
	Direction string // empty: that of Change
	// With both nil, those of Change hold. With either, both are replaced, and a nil is 0.
	MinChange, MinShare *float64
}

// Incidents gathers related alerts into incidents, and says which of those are pages.
type Incidents struct {
	GroupBy   []string // nil: Change.Per; empty but not nil: by time alone
	PageEvery time.Duration
}

// Anomaly asks which single points are anomalous.
type Anomaly struct {
	Rule      string
	Alpha     float64
	Decay     float64
	Smoothing float64
	Lag       int
	Score     string // learned or p-value
}

// Outbreak asks whether a few streams, each unremarkable alone, are high together.
type Outbreak struct {
	Window       int
	Every        int
	Alpha        float64
	Permutations int
	Test         string
	Residuals    string
	SetAside     bool
	Block        int    // ticks to average into one
	Direction    string // up, down or both
	Identify     string // none, bonferroni or by
}

// NewMonitor returns a monitor with the default settings for its tick.
func NewMonitor(name string, tick time.Duration) Monitor {
	return Monitor{Name: name, Tick: tick, Grace: tick, IdleAfter: time.Minute, Missing: "skip", MaxStreams: 2_000_000}
}

// NewChange returns the default settings for change.
func NewChange() *Change {
	return &Change{
		Detector: "auto", Shift: []float64{1, -1}, Form: "multiplicative", Statistic: "sr",
		Procedure: "bh", Guarantee: "patience", Recover: true, ClearAfter: 3,
	}
}

// NewAnomaly returns the default settings for anomaly.
func NewAnomaly() *Anomaly {
	return &Anomaly{Rule: "lord", Alpha: 0.1, Decay: 0.99, Smoothing: 1, Score: "learned"}
}

// NewOutbreak returns the default settings for outbreak.
func NewOutbreak() *Outbreak {
	return &Outbreak{
		Window: 5, Every: 1, Alpha: 0.05, Permutations: 999, Test: "criticism", Residuals: "none",
		SetAside: true, Block: 1, Direction: "up", Identify: "none",
	}
}

// NewIncidents returns the default settings for incidents.
func NewIncidents() *Incidents { return &Incidents{PageEvery: 24 * time.Hour} }

// Paired reports whether each observation carries two values, as the independence detector needs.
//
// It is exported for the service's own use.
func (m Monitor) Paired() bool {
	_, needs, _ := m.newDetector() // Validate reports the error
	return needs.NeedsPairs
}
