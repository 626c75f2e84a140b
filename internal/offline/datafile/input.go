package datafile

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	pipeMemory = 8 << 20 // of a pipe's bytes; more go to a temporary file
	bufferSize = 64 << 10
	maxWindow  = 128 << 20 // what zstd's own tool allows by default
)

// input is a file or a pipe that can be read more than once.
type input struct {
	name string
	size int64
	path string      // of a regular file, which is open only during a pass: there may be thousands
	kept io.ReaderAt // the bytes of a pipe
}

// meter reports progress and notices cancellation.
type meter struct {
	ctx         context.Context
	report      func(read, total int64)
	read, total int64 // over both passes
}

type meteredReader struct {
	io.Reader
	step func(n int) error
}

func (r meteredReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if stop := r.step(n); stop != nil {
		return 0, stop
	}
	return n, err
}

func (m *meter) step(n int) error {
	m.read += int64(n)
	if m.report != nil {
		m.report(min(m.read/2, m.total), m.total)
	}
	return m.ctx.Err()
}

func newInput(ctx context.Context, path string) (*input, error) {
	if path == "-" {
		return keep(ctx, "standard input", os.Stdin)
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, usagef("cannot read %s: %v", path, errors.Unwrap(err))
	case info.IsDir():
		return nil, usagef("%s is a folder; name the files in it", path)
	case info.Mode().IsRegular():
		return &input{name: path, path: path, size: info.Size()}, nil
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return keep(ctx, path, f)
}

// keep reads a pipe to its end.
func keep(ctx context.Context, name string, pipe io.Reader) (*input, error) {
	// A read of a silent pipe cannot be interrupted, so it is left behind on cancellation. The copy ends with that read.
	r, w := io.Pipe()
	defer r.Close()
	defer context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })()
	go func() {
		_, err := io.Copy(w, pipe)
		w.CloseWithError(err)
	}()

	head, err := io.ReadAll(io.LimitReader(r, pipeMemory))
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	if len(head) < pipeMemory {
		return &input{name: name, size: int64(len(head)), kept: bytes.NewReader(head)}, nil
	}
	file, err := newTempFile()
	if err != nil {
		return nil, err
	}
	size, err := io.Copy(file, io.MultiReader(bytes.NewReader(head), r))
	if err != nil {
		return nil, errors.Join(fmt.Errorf("keeping %s in a temporary file: %w", name, err), file.Close())
	}
	return &input{name: name, size: size, kept: file}, nil
}

func (in *input) close() error {
	if file, ok := in.kept.(*tempFile); ok {
		return file.Close()
	}
	return nil
}

// pass calls read with the input's bytes, decompressed. Each pass sees the same length, even of a file that is growing.
func (in *input) pass(m *meter, read func(*bufio.Reader) error) error {
	from := in.kept
	if from == nil {
		f, err := os.Open(in.path)
		if err != nil {
			return err
		}
		defer f.Close()
		from = f
	}
	r := bufio.NewReaderSize(meteredReader{io.NewSectionReader(from, 0, in.size), m.step}, bufferSize)
	// Twice, for a download that was compressed again on its way.
	for range 2 {
		var plain io.Reader
		switch head, _ := r.Peek(10); {
		case bytes.HasPrefix(head, []byte("\x1f\x8b")):
			z, err := gzip.NewReader(r)
			if err != nil {
				return damaged(err)
			}
			plain = z
		case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")):
			z, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
			if err != nil {
				return damaged(err)
			}
			defer z.Close()
			plain = z
		case bytes.HasPrefix(head, []byte("BZh")) && bytes.HasSuffix(head, []byte("1AY&SY")):
			plain = bzip2.NewReader(r)
		default:
			continue
		}
		r = bufio.NewReaderSize(decompressed{m.ctx, plain}, bufferSize)
	}
	if err := refuseForeign(r); err != nil {
		return err
	}
	return read(r)
}

// decompressed explains a decompressor's errors, and notices cancellation however far a few bytes expand.
type decompressed struct {
	ctx context.Context
	r   io.Reader
}

func (d decompressed) Read(p []byte) (int, error) {
	n, err := d.r.Read(p)
	if d.ctx.Err() != nil {
		return 0, d.ctx.Err()
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}

func damaged(err error) error {
	return fmt.Errorf("the compressed data is cut off or damaged (%w); copy or export the file again", err)
}

// refuseForeign names the formats that people bring and that are not read.
func refuseForeign(r *bufio.Reader) error {
	head, _ := r.Peek(512)
	for _, f := range []struct {
		at            int
		magic, advice string
	}{
		{0, "PK\x03\x04", "an Excel workbook or a zip archive; save the sheet as CSV, or unpack it"},
		{0, "\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"},
		{0, "PAR1\x15", "a Parquet file; export it as CSV"},
		{0, "ARROW1\x00", "an Arrow file; export it as CSV"},
		{0, "SQLite format 3\x00", "an SQLite database; export a table as CSV"},
		{0, "\xfd7zXZ\x00", "compressed with xz; pipe it in: xz -dc FILE | processor scan -"},
		{0, "\x04\x22\x4d\x18", "compressed with lz4; pipe it in: lz4 -dc FILE | processor scan -"},
		{0, "%PDF-", "a PDF document; export the table as CSV"},
		{0, "<?xml", "XML; export it as CSV or JSON Lines"},
		{0, "<!DOCTYPE", "a web page; download the raw file"},
		{0, "<!doctype", "a web page; download the raw file"},
		{0, "<html", "a web page; download the raw file"},
		{257, "ustar\x00", "a tar archive; unpack it"},
		{257, "ustar  \x00", "a tar archive; unpack it"},
	} {
		if len(head) > f.at && bytes.HasPrefix(head[f.at:], []byte(f.magic)) {
			return errors.New("this is " + f.advice)
		}
	}
	return nil
}
