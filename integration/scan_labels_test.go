package integration

import (
	"fmt"
	"strings"
	"testing"
)

// diskRows has two disks whose names are both a/b/c, and a third. All but the first jump half way.
func diskRows(t *testing.T) string {
	rows := []string{"ts,host,device,value"}
	for n := range 40 {
		for i, disk := range []string{"a,b/c", "a/b,c", "a,c"} {
			rows = append(rows, fmt.Sprintf("%d,%s,%v", minute(n).Unix(), disk, 0.1+float64(min(i, 1)*(n/20)*9)))
		}
	}
	return writeFile(t, "disks.csv", strings.Join(rows, "\n"))
}

func TestScanSelectsStreamsByTheLabelsThatItInfers(t *testing.T) {
	t.Parallel()
	file := diskRows(t)
	scan := func(per, ignore string) result {
		const monitor = "monitors: {name: m, change: {detector: gaussian, mean: 0, sd: 1, per: %s}, ignore: [%s]}"
		return call(t, "scan", "--config", writeFile(t, "c.yaml", fmt.Sprintf(monitor, per, ignore)), file)
	}
	contains(t, scan("host", "").stdout, "2 alerts raised", "in 3 streams")
	contains(t, scan("host", "{from: 2026-01-05 00:20, to: 2026-01-06, where: {host: 'a/*'}}").stdout, "1 alert raised")

	wrong := scan("zone", "")
	contains(t, wrong.stderr, `change.per has "zone"`, "they have host, device")
	if wrong.status != 2 {
		t.Errorf("exit status %d, want 2", wrong.status)
	}
}

func TestScanWarnsOfALargeFamily(t *testing.T) {
	t.Parallel()
	rows := []string{"ts,host,value"}
	for i := range 3 * 250 {
		rows = append(rows, fmt.Sprintf("%d,h%d,%d.5", minute(i/250).Unix(), i%250, i%7))
	}
	file := writeFile(t, "fleet.csv", strings.Join(rows, "\n"))
	contains(t, succeed(t, "scan", file).stderr, "one family of 250 streams")

	divided := writeFile(t, "c.yaml", "monitors: {name: m, change: {per: host}, incidents: {}}")
	// A tick of over a day also shows that the default of page_every follows the flag.
	if r := succeed(t, "scan", "--config", divided, "--tick", "2d", file); strings.Contains(r.stderr, "family") {
		t.Errorf("each host is a family, and yet:\n%s", r.stderr)
	}
}
