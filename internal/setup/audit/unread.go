package audit

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// uses returns the paths that the topic's monitors read, relative to the record.
func (a *audit) uses() (paths []string) {
	for _, in := range append([]schema.Input{a.Input}, a.Siblings...) {
		paths = slices.Concat(paths, in.Values, in.Labels(), []string{in.Time, in.Points})
		for _, m := range in.Measures {
			paths = append(paths, m.Of)
		}
		if len(in.Values)+len(in.Measures) == 0 {
			paths = append(paths, "value")
		}
	}
	return paths
}

// positions objects to a path that takes one element of an array, where the others hold the same for other sources.
func (a *audit) positions(ctx context.Context) error {
	if a.readsSeries() || a.Survey.Values == 0 {
		return nil
	}
	for _, path := range append([]string{a.Input.Points}, a.Input.Values...) {
		steps := strings.Split(path, ".")
		for i, step := range steps {
			if _, err := strconv.Atoi(step); err != nil {
				continue
			}
			read, all, err := a.elements(ctx, steps, i)
			if err != nil {
				return err
			}
			if 2*read > all || read == 0 {
				continue
			}
			level := Nonsense
			if i == len(steps)-1 && path != a.Input.Points { // a place in a list of numbers may have its own meaning
				level = Doubt
			}
			array := cmp.Or(strings.Join(steps[:i], "."), "the record")
			a.say(level, "it leaves most numbers unread: %s takes %d of the %d elements of %s, by position. Name that array in input.points, "+
				"and what tells its elements apart in input.stream", path, read, all, array)
			return nil
		}
	}
	return nil
}

// elements counts the indexes that give values as the path's step at that place, and those of them that are read.
func (a *audit) elements(ctx context.Context, steps []string, at int) (read, all int, err error) {
	const most = 100
	original, uses, recent := strings.Join(steps, "."), a.uses(), a.Sample.Latest(20)
	steps = slices.Clone(steps)
	for index := range most {
		steps[at] = strconv.Itoa(index)
		path, in := strings.Join(steps, "."), a.Input
		in.Paired, in.Filter = false, nil
		if original == in.Points {
			in.Points = path
		} else {
			in.Values = []string{path}
		}
		v, err := a.try(ctx, recent, in)
		if err != nil {
			return 0, 0, err
		}
		if v.Values == 0 {
			continue
		}
		all++
		if slices.Contains(uses, path) {
			read++
		}
	}
	return read, all, nil
}

// unread says so where the topic's monitors leave out more measurements than they watch.
func (a *audit) unread(ctx context.Context) error {
	if !a.readsValues() || slices.ContainsFunc(a.Siblings, schema.Input.DescribesItself) {
		return nil
	}
	fields, err := a.fields(ctx)
	if err != nil {
		return err
	}
	everything := a.Input
	everything.Values, everything.Paired = []string{"*"}, false
	trials, uses := []schema.Input{everything}, a.uses()
	for _, f := range fields {
		within := func(path string) bool { return path == f.Path || strings.HasPrefix(path, f.Path+".") }
		if f.Kind == "array" && a.Input.Points == "" && !slices.ContainsFunc(uses, within) {
			everything.Points = f.Path
			trials = append(trials, everything)
		}
	}
	var names []string
	var read, unread int
	for _, in := range trials {
		v, err := a.try(ctx, a.Sample.Latest(trialRecords), in)
		if err != nil {
			return err
		}
		for _, q := range v.Quantities(in) {
			path := strings.TrimPrefix(in.Points+"."+q.Field, ".")
			switch {
			case covers(uses, path), in.Points == a.Input.Points && covers(uses, q.Field):
				read += q.Readings
			case measures(q):
				unread += q.Readings
				names = append(names, path)
			}
		}
	}
	if unread > read && read > 0 {
		a.say(Doubt, "it leaves most numbers unread: no monitor of this topic watches %s. Add them to input.values, unless that is meant", list(slices.Compact(names)))
	}
	return nil
}

// covers reports whether one of the paths is the field, or a wildcard that takes it.
func covers(paths []string, field string) bool {
	return slices.ContainsFunc(paths, func(path string) bool {
		prefix, wild := strings.CutSuffix(path, "*")
		return path == field || wild && strings.HasPrefix(field, prefix)
	})
}

// measures reports whether init would watch the quantity.
func measures(q *sample.Quantity) bool {
	return q.Moves && q.Sort() == "" && q.Movements[clue.Sequence] < q.Series
}
