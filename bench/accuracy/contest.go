package main

import (
	"fmt"
	"slices"
	"strings"
)

// A contender finds the alerts in a file, by one method or several, at each of their settings.
type contender interface {
	detect(file labelled) ([]trial, error)
}

type trial struct {
	method, setting string
	alerts          []alert
}

// failure says in one line why a contender's program failed.
func failure(program string, err error, stderr string) error {
	if words := strings.Fields(stderr); len(words) > 0 {
		return fmt.Errorf("%s failed (%w): %s", program, err, strings.Join(words, " "))
	}
	return fmt.Errorf("%s failed: %w", program, err)
}

// A method is one detector's results.
type method struct {
	Name   string   `json:"method"`
	MeanF1 *float64 `json:"mean_f1"` // over the sets that have incidents
	Sets   []result `json:"sets"`
}

// A sweep is one method's scores on one set, with the settings in the order in which they were tried.
type sweep struct {
	method   string
	settings []string
	ledgers  map[string]*ledger
}

// contest scores every contender on every set.
func contest(contenders []contender, sets []set) ([]method, error) {
	var methods []method
	for _, c := range contenders {
		var own []method
		for _, s := range sets {
			sweeps, err := sweepSet(c, s)
			if err != nil {
				return nil, err
			}
			for _, sw := range sweeps {
				i := slices.IndexFunc(own, func(m method) bool { return m.Name == sw.method })
				if i < 0 {
					i = len(own)
					own = append(own, method{Name: sw.method})
				}
				own[i].Sets = append(own[i].Sets, sw.result(s.name))
				own[i].MeanF1 = meanF1(own[i].Sets)
			}
		}
		methods = append(methods, own...)
	}
	return methods, nil
}

func sweepSet(c contender, s set) ([]sweep, error) {
	var sweeps []sweep
	for _, file := range s.files {
		trials, err := c.detect(file)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file.Path, err)
		}
		for _, t := range trials {
			i := slices.IndexFunc(sweeps, func(sw sweep) bool { return sw.method == t.method })
			if i < 0 {
				i = len(sweeps)
				sweeps = append(sweeps, sweep{method: t.method, ledgers: map[string]*ledger{}})
			}
			sweeps[i].ledger(t.setting).enter(file, t.alerts)
		}
	}
	return sweeps, nil
}

func (sw *sweep) ledger(setting string) *ledger {
	if sw.ledgers[setting] == nil {
		sw.settings = append(sw.settings, setting)
		sw.ledgers[setting] = &ledger{}
	}
	return sw.ledgers[setting]
}

func meanF1(results []result) *float64 {
	var sum, count float64
	for _, r := range results {
		if r.BestF1.F1 != nil {
			sum += *r.BestF1.F1
			count++
		}
	}
	if count == 0 {
		return nil
	}
	return new(sum / count)
}
