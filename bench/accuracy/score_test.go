package main

import (
	"math"
	"testing"
	"time"
)

var origin = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)

func minute(n int) time.Time {
	return origin.Add(time.Duration(n) * time.Minute)
}

func alertsAt(minutes ...int) (alerts []alert) {
	for _, n := range minutes {
		alerts = append(alerts, alert{at: minute(n)})
	}
	return alerts
}

// twoDays has ticks of a minute, and one incident of ten ticks.
func twoDays() labelled {
	return labelled{
		TickSeconds: 60,
		From:        minute(0),
		To:          minute(2880),
		Incidents:   []incident{{Start: minute(600), End: minute(609)}},
	}
}

func scored(file labelled, alerts []alert) figures {
	var l ledger
	l.enter(file, alerts)
	return l.figures()
}

func near(t *testing.T, what string, got *float64, want float64) {
	t.Helper()
	if got == nil || math.Abs(*got-want) > 0.005 {
		t.Errorf("%s is %s, want %v", what, number("%v", got), want)
	}
}

func TestWhichAlertsCatchAndWhichAreFalse(t *testing.T) {
	for _, c := range []struct {
		name                string
		minutes             []int
		caught, falseAlerts int
	}{
		{"none", nil, 0, 0},
		{"two ticks early", []int{598}, 1, 0},
		{"three ticks early", []int{597}, 0, 1},
		{"half an hour late", []int{639}, 1, 0},
		{"later still", []int{640}, 0, 1},
		{"several in the incident", []int{600, 605, 620}, 1, 0},
		{"outside the labelled stretch", []int{-1, 2881}, 0, 0},
		{"at its edges", []int{0, 2880}, 0, 2},
		{"within an hour", []int{100, 159}, 0, 1},
		{"the hour runs from the one that counted", []int{160, 130, 100}, 0, 2},
		{"a true alert excuses no false one", []int{630, 650}, 1, 1},
	} {
		got := scored(twoDays(), alertsAt(c.minutes...))
		if got.Caught != c.caught || got.False != c.falseAlerts {
			t.Errorf("%s: %d caught and %d false, want %d and %d", c.name, got.Caught, got.False, c.caught, c.falseAlerts)
		}
	}
}

func TestOneAlertCanCatchTwoIncidents(t *testing.T) {
	file := twoDays()
	file.Incidents = append(file.Incidents, incident{Start: minute(620), End: minute(625)})
	near(t, "F1", scored(file, alertsAt(621)).F1, 1)
}

func TestFilesAddUpBeforeF1IsTaken(t *testing.T) {
	var l ledger
	l.enter(twoDays(), alertsAt(600, 1000, 2000))
	l.enter(twoDays(), alertsAt(100))
	got := l.figures()
	near(t, "F1 at precision 1/4 and recall 1/2", got.F1, 1.0/3)
	near(t, "false a day", &got.FalseADay, 0.75)
}

func TestRightStreamsCountOnceAnIncident(t *testing.T) {
	file := twoDays()
	alerts := []alert{{minute(600), "cpu"}, {minute(608), "cpu"}, {minute(601), "disk"}, {minute(602), ""}, {minute(900), "net"}}
	if got := scored(file, alerts).RightStreams; got != nil {
		t.Errorf("right streams is %v where the label lists none", *got)
	}
	file.Incidents[0].Streams = []string{"cpu", "net"}
	near(t, "right streams", scored(file, alerts).RightStreams, 0.5)
}

func TestWithoutIncidentsThereAreOnlyFalseAlerts(t *testing.T) {
	file := twoDays()
	file.Incidents = nil
	got := scored(file, alertsAt(600))
	if got.F1 != nil || got.NAB != nil || got.FalseADay != 0.5 {
		t.Errorf("got %+v", got)
	}
}

// NAB's sigmoid is 0.98661 at a window's width from its end, 0.84828 at half, and 0.24492 at a tenth.
func TestNAB(t *testing.T) {
	for _, c := range []struct {
		name    string
		minutes []int
		want    float64
	}{
		{"no alert", nil, 0},
		{"on the first tick", []int{600}, 100},
		{"only the first in a window counts", []int{600, 605}, 100},
		{"halfway", []int{605}, 50 + 50*0.84828/0.98661},
		{"on the last tick", []int{609}, 50 + 50*0.24492/0.98661},
		{"a tick early", []int{599}, -5.5},
		{"each false tick costs, and only once", []int{100, 100, 101, 600}, 89},
		{"a window's length after it", []int{600, 618}, 100 - 5.5*0.98661},
		{"long after it", []int{600, 2000}, 94.5},
		{"outside the labelled stretch", []int{-1, 600, 2881}, 100},
	} {
		near(t, c.name, scored(twoDays(), alertsAt(c.minutes...)).NAB, c.want)
	}
}
