package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/isis-go/toolkit/internal/textfile"
)

const maxFileSize = 16 << 20

// tsplibFile is what has been read of a file so far.
type tsplibFile struct {
	dimension int
	euclidean bool
	section   string // that the lines of numbers belong to
	cities    []city
}

// readTSPLIB reads a symmetric instance whose distances are EUC_2D.
func readTSPLIB(r io.Reader) ([]city, error) {
	text, err := textfile.Read(r, maxFileSize)
	if errors.Is(err, textfile.ErrTooLarge) {
		return nil, fmt.Errorf("the file has over %d MiB, and this exact search handles at most %d cities",
			maxFileSize>>20, maxCities)
	} else if err != nil {
		return nil, err
	}
	var f tsplibFile
	empty := true
	for i, line := range strings.Split(text, "\n") {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		empty = false
		if strings.EqualFold(line, "EOF") {
			break
		}
		if err := f.readLine(line); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	switch {
	case empty:
		return nil, errors.New("the file is empty")
	case !f.euclidean:
		return nil, errors.New(`there is no EDGE_WEIGHT_TYPE: add "EDGE_WEIGHT_TYPE: EUC_2D" if the cities are points in a plane`)
	case len(f.cities) == 0:
		return nil, errors.New("there are no cities: a NODE_COORD_SECTION must list them")
	case f.dimension != 0 && f.dimension != len(f.cities):
		return nil, fmt.Errorf("DIMENSION is %d, but NODE_COORD_SECTION lists %d cities", f.dimension, len(f.cities))
	}
	return f.cities, nil
}

func (f *tsplibFile) readLine(line string) error {
	if !unicode.IsLetter(rune(line[0])) {
		switch f.section {
		case "NODE_COORD_SECTION":
			return f.readCity(line)
		case "DISPLAY_DATA_SECTION":
			return nil
		}
		return fmt.Errorf(`%.40q is not "KEYWORD: value", and no NODE_COORD_SECTION comes before it: is this a TSPLIB file?`, line)
	}

	words := strings.FieldsFunc(line, func(r rune) bool { return r == ':' || unicode.IsSpace(r) })
	key, value := strings.ToUpper(words[0]), ""
	if len(words) > 1 {
		value = strings.ToUpper(words[1])
	}
	switch key {
	case "NAME", "COMMENT", "CAPACITY", "DISPLAY_DATA_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_DATA_FORMAT":
		return nil
	case "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION":
		f.section = key
		return nil
	case "TYPE":
		return require(key, value, "TSP")
	case "NODE_COORD_TYPE":
		return require(key, value, "TWOD_COORDS")
	case "EDGE_WEIGHT_TYPE":
		f.euclidean = true
		return require(key, value, "EUC_2D")
	case "DIMENSION":
		n, err := strconv.Atoi(value)
		if err != nil || n < 1 || len(words) > 2 {
			return fmt.Errorf("DIMENSION is %.40q, and must be a whole number from 1 up", strings.Join(words[1:], " "))
		}
		f.dimension = n // judged with the first city, since a file of another type should be told so first
		return nil
	}
	if strings.HasSuffix(key, "_SECTION") {
		return fmt.Errorf("%.40s is not supported: only plain EUC_2D instances are", key)
	}
	return fmt.Errorf("%.40q is not a TSPLIB keyword", words[0])
}

func require(key, value, want string) error {
	if value != want {
		return fmt.Errorf("%s is %.40q, and only %s is supported", key, value, want)
	}
	return nil
}

func (f *tsplibFile) readCity(line string) error {
	if f.dimension > maxCities {
		return fmt.Errorf("%d cities are too many: this exact search handles at most %d, and is quick up to %d",
			f.dimension, maxCities, easyCities)
	}
	if len(f.cities) == maxCities {
		return fmt.Errorf("too many cities: this exact search handles at most %d", maxCities)
	}
	fields := strings.Fields(line)
	if len(fields) != 3 {
		return fmt.Errorf("%.40q should be a city's number and two coordinates, with spaces between", line)
	}
	number, err := strconv.Atoi(fields[0])
	if err != nil {
		return fmt.Errorf("the city's number %.40q is not a whole number", fields[0])
	}
	if slices.ContainsFunc(f.cities, func(c city) bool { return c.Number == number }) {
		return fmt.Errorf("city %d is listed twice", number)
	}
	var at [2]float64
	for i, field := range fields[1:] {
		at[i], err = strconv.ParseFloat(field, 64)
		if errors.Is(err, strconv.ErrSyntax) || math.IsNaN(at[i]) {
			return fmt.Errorf("coordinate %.40q is not a number such as 12, -0.5 or 1.5e+03", field)
		}
		if math.Abs(at[i]) > maxCoordinate {
			return fmt.Errorf("coordinate %.40s is beyond ±%g: scale the instance down", field, maxCoordinate)
		}
	}
	f.cities = append(f.cities, city{number, at[0], at[1]})
	return nil
}
