package config

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/isis-go/toolkit/internal/textfile"
)

const maxFile = 1 << 20

// readText reads a config file or a secret file, and gives UTF-8 with plain newlines.
func readText(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	text, err := decodeText(f)
	switch {
	case errors.Is(err, textfile.ErrTooLarge):
		return "", fmt.Errorf("%s is larger than 1 MiB: is it the right file?", path)
	case err != nil:
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// decodeText refuses other code pages outside comments: a name or a secret would differ from the one that was meant.
func decodeText(r io.Reader) (string, error) {
	text, err := textfile.Read(r, maxFile)
	if err != nil {
		return "", err
	}
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		switch {
		case utf8.ValidString(line):
		case strings.HasPrefix(strings.TrimSpace(line), "#"):
			lines[i] = "#"
		default:
			return "", fmt.Errorf("line %d is not text in UTF-8 or UTF-16: save the file as UTF-8", i+1)
		}
	}
	return strings.Join(lines, "\n"), nil
}
