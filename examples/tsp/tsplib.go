package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/isis-go/toolkit/internal/textfile"
)

const maxFileSize = 16 << 20

// The keywords that decide what a file means.
const (
	keyDimension  = "DIMENSION"
	keyType       = "EDGE_WEIGHT_TYPE"
	keyFormat     = "EDGE_WEIGHT_FORMAT"
	coordSection  = "NODE_COORD_SECTION"
	weightSection = "EDGE_WEIGHT_SECTION"

	explicit = "EXPLICIT" // the EDGE_WEIGHT_TYPE of a file that lists its distances
)

// tsplibFile is what has been read of a file so far. Keywords may come in any order, so the numbers in its sections
// get their meaning only at the end.
type tsplibFile struct {
	line     int
	section  string // that the lines of numbers belong to
	settings map[string]string

	dimension int
	nodes     []node
	weights   []entry
}

type node struct {
	line, number int
	coordinates  []float64
}

// entry is one number of a matrix.
type entry struct {
	line  int
	value float64
}

// readTSPLIB reads a symmetric instance.
func readTSPLIB(r io.Reader) (instance, error) {
	text, err := textfile.Read(r, maxFileSize)
	if errors.Is(err, textfile.ErrTooLarge) {
		return instance{}, fmt.Errorf("the file has over %d MiB, and this exact search handles at most %d cities",
			maxFileSize>>20, maxCities)
	} else if err != nil {
		return instance{}, err
	}
	f, empty := tsplibFile{settings: map[string]string{}}, true
	for line := range strings.Lines(text) {
		f.line++
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		empty = false
		if strings.EqualFold(line, "EOF") {
			break
		}
		if err := f.readLine(line); err != nil {
			return instance{}, fmt.Errorf("line %d: %w", f.line, err)
		}
	}
	switch kind := f.settings[keyType]; {
	case empty:
		return instance{}, errors.New("the file is empty")
	case kind == explicit, kind == "" && f.weights != nil:
		return f.fromWeights()
	case kind == "":
		return instance{}, fmt.Errorf(`there is no %s: add "%[1]s: EUC_2D" if the cities are points in a plane`, keyType)
	case f.weights != nil:
		return instance{}, fmt.Errorf("%s is %s, yet there is an %s: make it %s to use that",
			keyType, kind, weightSection, explicit)
	}
	return f.fromCoordinates()
}

func (f *tsplibFile) readLine(line string) error {
	if !unicode.IsLetter(rune(line[0])) {
		return f.readNumbers(line)
	}
	words := strings.FieldsFunc(line, func(r rune) bool { return r == ':' || unicode.IsSpace(r) })
	key, value := strings.ToUpper(words[0]), ""
	if len(words) > 1 {
		value = strings.ToUpper(words[1]) // a remark may follow, as in "TYPE: TSP (the author)"
	}
	switch key {
	case "NAME", "COMMENT", "CAPACITY", "DISPLAY_DATA_TYPE", "EDGE_DATA_FORMAT", "NODE_COORD_TYPE":
		return nil
	case coordSection, weightSection, "DISPLAY_DATA_SECTION", "TOUR_SECTION":
		if f.section = key; value == "" || unicode.IsLetter(rune(value[0])) {
			return nil
		}
		return f.readNumbers(strings.Join(words[1:], " "))
	case "TYPE":
		return f.set(key, value, "TSP")
	case keyType:
		return f.set(key, value, append(slices.Sorted(maps.Keys(metrics)), explicit)...)
	case keyFormat:
		if value == "" || value == "FUNCTION" {
			return nil
		}
		return f.set(key, value, slices.Sorted(maps.Keys(layouts))...)
	case keyDimension:
		n, err := strconv.Atoi(value)
		if err != nil || n < 1 || len(words) > 2 {
			return fmt.Errorf("DIMENSION is %.40q, and must be a whole number from 1 up", strings.Join(words[1:], " "))
		}
		f.dimension = n // judged with the first numbers, since a file of another type should be told so first
		return nil
	}
	if strings.HasSuffix(key, "_SECTION") {
		return fmt.Errorf("%.40s is not supported: only plain instances are, where a tour may take any edge", key)
	}
	if f.section == weightSection {
		return fmt.Errorf("%.40q is neither a distance nor a TSPLIB keyword", words[0])
	}
	return fmt.Errorf("%.40q is not a TSPLIB keyword", words[0])
}

func (f *tsplibFile) set(key, value string, supported ...string) error {
	if !slices.Contains(supported, value) {
		return fmt.Errorf("%s is %.40q, which is not supported: it can be %s", key, value, strings.Join(supported, ", "))
	}
	if before, ok := f.settings[key]; ok && before != value {
		return fmt.Errorf("%s is %s here, and %s above", key, value, before)
	}
	f.settings[key] = value
	return nil
}

func (f *tsplibFile) readNumbers(line string) error {
	switch {
	case f.section == "":
		return fmt.Errorf(`%.40q is not "KEYWORD: value", and no %s or %s comes before it: is this a TSPLIB file?`,
			line, coordSection, weightSection)
	case f.dimension > maxCities:
		return f.tooMany()
	case f.section == coordSection:
		return f.readNode(line)
	case f.section == weightSection:
		return f.readWeights(line)
	}
	return nil // how to draw the cities, or somebody's tour
}

func (f *tsplibFile) tooMany() error {
	if f.dimension > maxCities {
		return fmt.Errorf("%d cities are too many: this exact search handles at most %d", f.dimension, maxCities)
	}
	return fmt.Errorf("too many cities: this exact search handles at most %d", maxCities)
}

func (f *tsplibFile) readNode(line string) error {
	if len(f.nodes) == maxCities {
		return f.tooMany()
	}
	fields := strings.Fields(line)
	if len(fields) != 3 && len(fields) != 4 {
		return fmt.Errorf("%.40q should be a city's number and two coordinates (three in 3D), with spaces between", line)
	}
	number, err := strconv.Atoi(fields[0])
	if err != nil {
		return fmt.Errorf("the city's number %.40q is not a whole number", fields[0])
	}
	if slices.ContainsFunc(f.nodes, func(n node) bool { return n.number == number }) {
		return fmt.Errorf("city %d is listed twice", number)
	}
	n := node{line: f.line, number: number}
	for _, field := range fields[1:] {
		x, err := parseNumber("coordinate", field)
		if err != nil {
			return err
		}
		if math.Abs(x) > maxCoordinate {
			return fmt.Errorf("coordinate %.40s is beyond ±%g: scale the instance down", field, maxCoordinate)
		}
		n.coordinates = append(n.coordinates, x)
	}
	f.nodes = append(f.nodes, n)
	return nil
}

// readWeights pays no heed to where lines end, since files break the rows of a matrix anywhere.
func (f *tsplibFile) readWeights(line string) error {
	for field := range strings.FieldsSeq(line) {
		x, err := parseNumber("distance", field)
		if err != nil {
			return err
		}
		if len(f.weights) > maxCities*maxCities {
			return f.tooMany()
		}
		f.weights = append(f.weights, entry{f.line, x})
	}
	return nil
}

func parseNumber(what, field string) (float64, error) {
	x, err := strconv.ParseFloat(field, 64)
	if errors.Is(err, strconv.ErrSyntax) || math.IsNaN(x) {
		return 0, fmt.Errorf("%s %.40q is not a number such as 12, -0.5 or 1.5e+03", what, field)
	}
	return x, nil
}

func (f *tsplibFile) fromCoordinates() (in instance, err error) {
	switch {
	case len(f.nodes) == 0:
		return in, fmt.Errorf("there are no cities: a %s must list them", coordSection)
	case f.dimension != 0 && f.dimension != len(f.nodes):
		return in, fmt.Errorf("DIMENSION is %d, but %s lists %d cities", f.dimension, coordSection, len(f.nodes))
	}
	kind := f.settings[keyType]
	var points []point
	for _, n := range f.nodes {
		if want := metrics[kind].dimensions; len(n.coordinates) != want {
			return instance{}, fmt.Errorf("line %d: city %d has %d coordinates, and %s takes %d",
				n.line, n.number, len(n.coordinates), kind, want)
		}
		var at [3]float64
		copy(at[:], n.coordinates)
		in.Numbers, points = append(in.Numbers, n.number), append(points, point{at[0], at[1], at[2]})
	}
	in.Distances = measure(points, metrics[kind].distance)
	return in, nil
}

// fromWeights ignores any coordinates, which serve only to draw the cities.
func (f *tsplibFile) fromWeights() (instance, error) {
	format := f.settings[keyFormat]
	switch {
	case f.dimension == 0:
		return instance{}, errors.New("there is no DIMENSION, which must give the number of cities in the matrix")
	case f.dimension > maxCities:
		return instance{}, f.tooMany()
	case format == "":
		return instance{}, fmt.Errorf("there is no %s to say how the matrix is laid out: it can be %s",
			keyFormat, strings.Join(slices.Sorted(maps.Keys(layouts)), ", "))
	}
	if want := len(layouts[format].cells(f.dimension)); len(f.weights) != want {
		return instance{}, fmt.Errorf("%s for %d cities takes %d numbers, but %s has %d",
			format, f.dimension, want, weightSection, len(f.weights))
	}
	d, err := layouts[format].fill(f.dimension, f.weights)
	return instance{countFromOne(f.dimension), d}, err
}
