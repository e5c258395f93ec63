package config

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strings"
)

// NewSecret returns 256 random bits as text.
func NewSecret() string {
	raw := make([]byte, 32)
	_, _ = rand.Read(raw) // never fails
	return hex.EncodeToString(raw)
}

// ReadSecrets returns the one or two secrets of a file, which has one a line. It skips blank lines and comments. Its
// errors never quote the file.
func ReadSecrets(path string) ([][]byte, error) {
	text, err := readText(path)
	if err != nil {
		return nil, fmt.Errorf("secret file: %w", err)
	}
	var secrets [][]byte
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") {
			secrets = append(secrets, []byte(line))
		}
	}
	if len(secrets) == 0 || len(secrets) > 2 {
		return nil, fmt.Errorf("secret file %s holds %d secrets: it needs one line from `isisd keygen`, or two during a rotation", path, len(secrets))
	}
	return secrets, nil
}
