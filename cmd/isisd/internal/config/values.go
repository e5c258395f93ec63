package config

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
	"unicode"

	"go.uber.org/zap/zapcore"

	"github.com/isis-go/toolkit/internal/ids"
)

// sitePort is the port of an address that names none.
const sitePort = "7400"

// value is a pflag.Value whose errors are meant for operators.
type value[T any] struct {
	target *T
	parse  func(string) (T, error)
	format func(T) string
	kind   string
}

func setting[T comparable](target *T, parse func(string) (T, error)) *value[T] {
	format := func(v T) string {
		if v == *new(T) {
			return "" // keeps a default that says nothing out of the help
		}
		return fmt.Sprint(v)
	}
	return &value[T]{target, parse, format, fmt.Sprintf("%T", *target)}
}

func pathSetting(target *string) *value[string] {
	v := setting(target, parsePath)
	v.kind = "path"
	return v
}

func (v *value[T]) String() string { return v.format(*v.target) }
func (v *value[T]) Type() string   { return v.kind }

func (v *value[T]) Set(text string) error {
	parsed, err := v.parse(strings.TrimSpace(text))
	if err == nil {
		*v.target = parsed
	}
	return err
}

func parseName(text string) (string, error) {
	if len(text) > ids.MaxName {
		return "", fmt.Errorf("a name has at most %d bytes", ids.MaxName)
	}
	return text, nil
}

func parsePath(text string) (string, error) {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return "", fmt.Errorf("%q holds a control character: in TOML, put a path with backslashes in 'single quotes'", text)
	}
	if rest, ok := strings.CutPrefix(text, "~/"); ok {
		home, err := os.UserHomeDir()
		return filepath.Join(home, rest), err
	}
	return text, nil
}

func parseCount(least, most int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, least, most)
		}
		return n, nil
	}
}

func parseSwitch(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

func parseDurationOrZero(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ToLower(strings.Join(strings.Fields(text), "")))
	if err != nil || d < 0 {
		return 0, fmt.Errorf(`%q is neither 0 nor a positive duration with a unit, such as "2s" or "500ms"`, text)
	}
	return d, nil
}

func parseDuration(text string) (time.Duration, error) {
	d, err := parseDurationOrZero(text)
	if err != nil || d == 0 {
		return 0, fmt.Errorf(`%q is not a positive duration with a unit, such as "2s" or "500ms"`, text)
	}
	return d, nil
}

func parseMode(text string) (fs.FileMode, error) {
	mode, err := strconv.ParseUint(strings.TrimPrefix(text, "0o"), 8, 32)
	if err != nil || mode&^0o777 != 0 || mode&0o600 != 0o600 {
		return 0, fmt.Errorf(`%q is not an octal mode that lets the owner read and write, such as "0660"`, text)
	}
	return fs.FileMode(mode), nil
}

func parseLevel(text string) (zapcore.Level, error) {
	level, err := zapcore.ParseLevel(text)
	if err != nil || level > zapcore.ErrorLevel {
		return 0, fmt.Errorf("%q is not debug, info, warn or error", text)
	}
	return level, nil
}

// splitAddress takes host, host:port, :port, a bare port, and IPv6 with or without brackets.
func splitAddress(text string) (host, port string, err error) {
	bare := strings.TrimSuffix(strings.TrimPrefix(text, "["), "]")
	if _, err := netip.ParseAddr(bare); err == nil && !strings.Contains(bare, "]") { // a zone can hold anything
		return bare, "", nil
	}
	bad := fmt.Errorf("%q is not an address such as 10.0.0.1:%[2]s, [::1]:%[2]s or db1.example.com", text, sitePort)
	switch {
	case strings.Trim(text, "0123456789") == "":
		port = text
	case !strings.Contains(text, ":"):
		host = text
	default:
		if host, port, err = net.SplitHostPort(text); err != nil || port == "" {
			return "", "", bad
		}
	}
	inName := func(r rune) bool {
		return r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(".-_", r))
	}
	if _, err := netip.ParseAddr(host); err != nil && strings.TrimFunc(host, inName) != "" {
		return "", "", bad
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil && port != "" {
		return "", "", bad
	}
	return host, port, nil
}

func parseListen(text string) (string, error) {
	host, port, err := splitAddress(text)
	if text == port {
		host = "127.0.0.1"
	}
	if port == "" {
		port = sitePort
	}
	return net.JoinHostPort(host, port), err
}

// parseAdvertise leaves out a port that was not given: the site uses the one on which it listens.
func parseAdvertise(text string) (string, error) {
	host, port, err := splitAddress(text)
	switch {
	case err != nil || text == "":
		return "", err
	case host == "":
		return "", fmt.Errorf("%q names no host", text)
	case port == "":
		return host, nil
	}
	return net.JoinHostPort(host, port), nil
}

func parseHTTP(text string) (string, error) {
	host, port, err := splitAddress(strings.TrimSuffix(strings.TrimPrefix(text, "http://"), "/"))
	switch {
	case err != nil || text == "":
		return "", err
	case port == "":
		return "", errors.New("the address needs a port, as in 127.0.0.1:7480")
	case host == "":
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), nil
}

func parseSeeds(text string) ([]string, error) {
	var seeds []string
	for _, field := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }) {
		seed, err := parseAdvertise(field)
		if err != nil {
			return nil, err
		}
		seeds = append(seeds, seed)
	}
	return seeds, nil
}
