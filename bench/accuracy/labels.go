package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"
)

const labelsFile = "labels.json"

// A set is a folder of labelled files.
type set struct {
	name  string
	files []labelled
}

// labelled is one entry of a labels.json.
type labelled struct {
	Path        string     `json:"file"` // readSet joins it to the set's folder
	TickSeconds int        `json:"tick_seconds"`
	From        time.Time  `json:"scored_from"`
	To          time.Time  `json:"scored_to"`
	Incidents   []incident `json:"incidents"` // readSet sorts them by their end
}

type incident struct {
	Start   time.Time `json:"start"`
	End     time.Time `json:"end"`
	Streams []string  `json:"streams"`
}

func (l labelled) tick() time.Duration {
	return time.Duration(l.TickSeconds) * time.Second
}

func findSets(folders []string) ([]set, error) {
	var sets []set
	for _, folder := range folders {
		found, err := setFolders(folder)
		if err != nil {
			return nil, err
		}
		for _, dir := range found {
			s, err := readSet(dir)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", filepath.Join(dir, labelsFile), err)
			}
			sets = append(sets, s)
		}
	}
	return sets, nil
}

// setFolders returns the folder itself if it has labels, and otherwise its subfolders that do.
func setFolders(folder string) ([]string, error) {
	if hasLabels(folder) {
		return []string{folder}, nil
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var found []string
	for _, entry := range entries {
		if dir := filepath.Join(folder, entry.Name()); hasLabels(dir) {
			found = append(found, dir)
		}
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("%s has no %s, and no subfolder with one", folder, labelsFile)
	}
	return found, nil
}

func hasLabels(folder string) bool {
	_, err := os.Stat(filepath.Join(folder, labelsFile))
	return err == nil
}

func readSet(folder string) (set, error) {
	text, err := os.ReadFile(filepath.Join(folder, labelsFile))
	if err != nil {
		return set{}, err
	}
	var files []labelled
	if err := json.Unmarshal(text, &files); err != nil {
		return set{}, fmt.Errorf("not a JSON list of labels: %w", err)
	}
	if len(files) == 0 {
		return set{}, errors.New("it lists no file")
	}
	for i := range files {
		file := &files[i]
		if err := file.check(folder); err != nil {
			return set{}, fmt.Errorf("entry %d: %w", i+1, err)
		}
		file.Path = filepath.Join(folder, file.Path)
		slices.SortFunc(file.Incidents, func(a, b incident) int { return a.End.Compare(b.End) })
	}
	absolute, err := filepath.Abs(folder)
	return set{name: filepath.Base(absolute), files: files}, err
}

func (l labelled) check(folder string) error {
	switch {
	case l.Path == "":
		return errors.New("it names no file")
	case l.TickSeconds <= 0:
		return errors.New("tick_seconds must be above 0")
	case l.From.IsZero() || !l.To.After(l.From):
		return errors.New("it needs a scored_from, and a later scored_to")
	}
	for i, in := range l.Incidents {
		if in.Start.IsZero() || in.End.Before(in.Start) {
			return fmt.Errorf("incident %d needs a start, and an end that is not before it", i+1)
		}
		if in.End.Before(l.From) || in.Start.After(l.To) {
			return fmt.Errorf("incident %d is outside scored_from to scored_to", i+1)
		}
	}
	_, err := os.Stat(filepath.Join(folder, l.Path))
	return err
}
