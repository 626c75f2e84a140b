package config

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
)

// assign converts a value's text by the type of its key, and never by what YAML takes it for: the
// topic 007 keeps its zeros, and "0.05" from the environment is a number.
func (d *decoder) assign(path, text string, to any) {
	d.given[path] = true
	if err := d.convert(text, to); err != nil {
		d.report(d.line(path), "%s: %v", display(path), err)
	}
}

func (d *decoder) convert(text string, to any) (err error) {
	switch to := to.(type) {
	case *string:
		*to = text
	case secret:
		*to.to = text
	case *bool:
		var ok bool
		*to, ok = parseBool(text)
		if !ok {
			return fmt.Errorf("%q is neither true nor false", text)
		}
	case *int:
		number, err := parseNumber(text)
		if err != nil || number != math.Trunc(number) || math.Abs(number) > math.MaxInt32 {
			return fmt.Errorf("%q is not a whole number of up to %d", text, math.MaxInt32)
		}
		*to = int(number)
	case *float64:
		*to, err = parseNumber(text)
	case **float64:
		*to = new(float64)
		**to, err = parseNumber(text)
	case size:
		return to.set(text)
	case optionalSize:
		*to.number = new(float64)
		*to.share = new(float64)
		return size{*to.number, *to.share}.set(text)
	case *time.Duration:
		*to, err = human.ParseDuration(text)
	case *slog.Level:
		if to.UnmarshalText([]byte(strings.Replace(strings.ToLower(text), "warning", "warn", 1))) != nil {
			return fmt.Errorf("%q is not one of debug, info, warn, error", text)
		}
	case filePath:
		*to.to = d.locate(text)
	case fileText:
		if strings.ContainsAny(text, "\n{") || strings.Contains(text, "-----BEGIN") {
			return errors.New("give the path of a file, not its contents")
		}
		*to.to, err = d.read(text)
		if err != nil {
			return fmt.Errorf("cannot read %s: %w", d.locate(text), err)
		}
	case secretFile:
		// The path is not shown, since the commonest wrong path is the secret itself.
		*to.to, err = d.read(text)
		if err != nil {
			return fmt.Errorf("cannot read the file: %w", err)
		}
		*to.to = strings.TrimRight(*to.to, "\n")
	default:
		panic(fmt.Sprintf("config: a key has the type %T", to))
	}
	return err
}

func (s size) set(text string) error {
	digits, isPercentage := strings.CutSuffix(strings.TrimSpace(text), "%")
	number, err := parseNumber(digits)
	switch {
	case err != nil:
		return fmt.Errorf("%q is neither a percentage such as 5%% nor a number in the value's unit, such as 0.5", text)
	case isPercentage:
		*s.share = number / 100
	default:
		*s.number = number
	}
	return nil
}

func (d *decoder) locate(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(d.dir, path)
}

// read refuses an empty file, which would silently turn a token or a certificate off.
func (d *decoder) read(path string) (string, error) { return readText(d.locate(path)) }

func readText(path string) (string, error) {
	data, err := readFile(path)
	text := plainText(data)
	if err == nil && strings.TrimSpace(text) == "" {
		err = errors.New("it is empty")
	}
	return text, err
}

func parseBool(text string) (value, ok bool) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "yes", "on":
		return true, true
	case "false", "no", "off":
		return false, true
	}
	return false, false
}

func parseNumber(text string) (float64, error) {
	number, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return 0, fmt.Errorf("%q is not a number such as 3, 0.05 or 1e-4", text)
	}
	return number, nil
}
