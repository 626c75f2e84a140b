package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os/exec"
	"strings"
	"time"
)

// scanner is Shiftwatch as a contender.
type scanner struct {
	binary string
	flags  []string
}

func (s scanner) detect(file labelled) ([]trial, error) {
	args := []string{"scan", file.Path, "--tick", fmt.Sprintf("%ds", file.TickSeconds), "--format", "jsonl"}
	cmd := exec.Command(s.binary, append(args, s.flags...)...)
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		return nil, failure("scan", err, complaints.String())
	}
	alerts, err := raised(output)
	if err != nil {
		return nil, fmt.Errorf("scan printed something that is not a decision: %w", err)
	}
	return []trial{{method: "Shiftwatch", setting: strings.Join(s.flags, " "), alerts: alerts}}, nil
}

// raised returns the alerts among decisions in JSON Lines.
func raised(decisions []byte) ([]alert, error) {
	var alerts []alert
	for line := range bytes.Lines(decisions) {
		var decision struct {
			Kind, Status, Stream string
			Time                 time.Time
		}
		if err := json.Unmarshal(line, &decision); err != nil {
			return nil, err
		}
		if decision.Status == "raised" && decision.Kind != "silence" {
			alerts = append(alerts, alert{at: decision.Time, stream: decision.Stream})
		}
	}
	return alerts, nil
}
