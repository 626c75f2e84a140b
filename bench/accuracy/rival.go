package main

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
)

// clearAfter is how many rows without a flag a rival's alert outlasts, as Shiftwatch's does by default.
const clearAfter = 3

// A rival is another detector, in a program that answers each line of its input with one line.
//
// A question is one series: its tick in seconds and then its values, divided by spaces.
//
//	60 0.5 0.4 9.1 0.5
//
// The answer gives the rows that each method flags at each setting, rising and counted from 0.
// Every answer names the same settings, in order from one end of their range to the other.
//
//	[{"method": "limit", "setting": "5", "rows": [2]}, {"method": "limit", "setting": "10", "rows": []}]
type rival struct {
	program string
	keep    string // a folder for its answers, or empty

	running    *exec.Cmd // nil until a question has no kept answer
	questions  io.WriteCloser
	answers    *bufio.Reader
	complaints bytes.Buffer
}

type flagged struct {
	Method, Setting string
	Rows            []int
}

func (r *rival) detect(file labelled) ([]trial, error) {
	all, err := readSeries(file)
	if err != nil {
		return nil, err
	}
	var trials []trial
	for _, s := range all {
		answer, err := r.answer(question(file.TickSeconds, s.values))
		if err != nil {
			return nil, err
		}
		for _, f := range answer {
			alerts, err := s.alerts(f.Rows)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", r.program, err)
			}
			i := slices.IndexFunc(trials, func(t trial) bool { return t.method == f.Method && t.setting == f.Setting })
			if i < 0 {
				i = len(trials)
				trials = append(trials, trial{method: f.Method, setting: f.Setting})
			}
			trials[i].alerts = append(trials[i].alerts, alerts...)
		}
	}
	return trials, nil
}

func question(tickSeconds int, values []float64) []byte {
	line := []byte(strconv.Itoa(tickSeconds))
	for _, value := range values {
		line = append(line, ' ')
		line = strconv.AppendFloat(line, value, 'f', -1, 64)
	}
	return append(line, '\n')
}

// alerts makes one alert of each run of flagged rows, at its first.
func (s series) alerts(rows []int) ([]alert, error) {
	var alerts []alert
	for i, row := range rows {
		if row < 0 || row >= len(s.times) {
			return nil, fmt.Errorf("it flagged row %d of a series of %d", row, len(s.times))
		}
		if i == 0 || row-rows[i-1]-1 > clearAfter {
			alerts = append(alerts, alert{at: s.times[row], stream: s.name})
		}
	}
	return alerts, nil
}

// answer returns the kept answer to a question, and asks the program where there is none that is whole.
func (r *rival) answer(question []byte) ([]flagged, error) {
	var answer []flagged
	kept := filepath.Join(r.keep, fmt.Sprintf("%s-%x.json", filepath.Base(r.program), sha256.Sum256(question)))
	if r.keep != "" {
		if line, err := os.ReadFile(kept); err == nil && json.Unmarshal(line, &answer) == nil {
			return answer, nil
		}
	}
	line, err := r.ask(question)
	if err != nil {
		r.stop()
		return nil, failure(r.program, err, r.complaints.String())
	}
	if err := json.Unmarshal(line, &answer); err != nil {
		return nil, fmt.Errorf("%s printed something that is not an answer: %w", r.program, err)
	}
	if r.keep == "" {
		return answer, nil
	}
	if err := os.MkdirAll(r.keep, 0o755); err != nil {
		return nil, err
	}
	return answer, os.WriteFile(kept, line, 0o644)
}

func (r *rival) ask(question []byte) ([]byte, error) {
	if r.running == nil {
		if err := r.start(); err != nil {
			return nil, err
		}
	}
	if _, err := r.questions.Write(question); err != nil {
		return nil, err
	}
	return r.answers.ReadBytes('\n')
}

func (r *rival) start() error {
	cmd := exec.Command(r.program)
	cmd.Stderr = &r.complaints
	questions, inErr := cmd.StdinPipe()
	answers, outErr := cmd.StdoutPipe()
	if err := cmp.Or(inErr, outErr); err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	r.running = cmd
	r.questions = questions
	r.answers = bufio.NewReader(answers)
	return nil
}

// stop ends the program's input and waits for it. How it ends no longer matters.
func (r *rival) stop() {
	if r.running == nil {
		return
	}
	r.questions.Close()
	_, _ = io.Copy(io.Discard, r.answers)
	_ = r.running.Wait()
	r.running = nil
}
