package task

import (
	"encoding/json"
	"testing"
)

func TestALateRecordsLetterCarriesTheRecord(t *testing.T) {
	c := newCluster(t, 1, 1, plain)
	c.write(0, 10, 0, 0)
	late := point(0, "late", minute(1), 7)
	c.append(late)
	c.append(point(0, "on time", minute(9), 8))
	c.stepToTheEnd(c.lone(Worker))
	letters := c.values(c.monitor.Output.DeadLetters)
	if len(letters) != 1 {
		t.Fatalf("the letters are %q", letters)
	}
	var letter deadLetter
	if err := json.Unmarshal([]byte(letters[0]), &letter); err != nil || letter.Reason != "late" || letter.Value != string(late.Value) {
		t.Errorf("the letter is %s, %v", letters[0], err)
	}
}
