package main

import "fmt"

// layout is the parts of the matrix that an EDGE_WEIGHT_SECTION lists, row by row.
type layout struct{ lower, diagonal, upper bool }

// layouts are the values of EDGE_WEIGHT_FORMAT. The matrix is symmetric, so the columns of one triangle are the rows of
// the other.
var layouts = map[string]layout{
	"FULL_MATRIX":    {lower: true, diagonal: true, upper: true},
	"UPPER_ROW":      {upper: true},
	"LOWER_COL":      {upper: true},
	"LOWER_ROW":      {lower: true},
	"UPPER_COL":      {lower: true},
	"UPPER_DIAG_ROW": {upper: true, diagonal: true},
	"LOWER_DIAG_COL": {upper: true, diagonal: true},
	"LOWER_DIAG_ROW": {lower: true, diagonal: true},
	"UPPER_DIAG_COL": {lower: true, diagonal: true},
}

// cells returns the row and column of each number that the layout lists for n cities.
func (l layout) cells(n int) (cells [][2]int) {
	for i := range n {
		for j := range n {
			if j < i && l.lower || j == i && l.diagonal || j > i && l.upper {
				cells = append(cells, [2]int{i, j})
			}
		}
	}
	return cells
}

// fill makes the matrix from one entry for each cell. It ignores the diagonal, where files put 0, 9999 or the like.
func (l layout) fill(n int, weights []entry) (distances, error) {
	d := make(distances, n)
	for i := range d {
		d[i] = make([]int64, n)
	}
	for k, cell := range l.cells(n) {
		i, j, w := cell[0], cell[1], weights[k]
		switch {
		case i == j:
		case w.value < -maxDistance || w.value > maxDistance:
			return nil, fmt.Errorf("line %d: distance %g is beyond ±%g: scale the instance down", w.line, w.value, maxDistance)
		case w.value != float64(int64(w.value)):
			return nil, fmt.Errorf("line %d: distance %v is not a whole number: scale the instance up", w.line, w.value)
		case j < i && l.upper && d[j][i] != int64(w.value):
			return nil, fmt.Errorf("line %d: it is %d from city %d to %d but %d back, and only symmetric instances are solved",
				w.line, int64(w.value), i+1, j+1, d[j][i])
		default:
			d[i][j], d[j][i] = int64(w.value), int64(w.value)
		}
	}
	return d, nil
}
