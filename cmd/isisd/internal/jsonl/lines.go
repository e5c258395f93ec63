package jsonl

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/isis"
)

// maxLine has room for the largest body in base64.
const maxLine = 24 << 20

// readRequest returns the next line that is not blank, parsed. It gives a last line even if no newline ends it. Of a
// line past the limit it keeps nothing.
func readRequest(in *bufio.Reader, limit int) (*request, error) {
	for {
		line, err := in.ReadSlice('\n')
		size := len(line)
		if errors.Is(err, bufio.ErrBufferFull) {
			line = bytes.Clone(line)
		}
		for errors.Is(err, bufio.ErrBufferFull) {
			var more []byte
			more, err = in.ReadSlice('\n')
			if size += len(more); size > limit {
				line = nil
			} else {
				line = append(line, more...)
			}
		}
		if size > limit {
			return &request{err: fmt.Errorf("%w: the line has %d bytes, and the limit is %d", isis.ErrTooLarge, size, limit)}, nil
		}
		if line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff"))); len(line) > 0 {
			return parse(line), nil
		}
		if err != nil {
			return nil, err
		}
	}
}
