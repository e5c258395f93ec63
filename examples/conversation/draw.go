package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/isis-go/toolkit/isis/conversation"
)

const laneWidth = 6

// draw gives each participant a column, and each message a row. An edge from another column runs across to the message.
func draw(g *conversation.Graph) []string {
	rows := []string{"    a     b     c       ● commutes   ■ waits for its wave"}
	lane := func(m *conversation.Message) int { return laneWidth * slices.Index(names, m.From.Site()) }
	messages := g.Messages()
	for i, m := range messages {
		cells := []rune(strings.Repeat(" ", laneWidth*(len(names)-1)+1))
		for _, later := range messages[i:] {
			cells[lane(later)] = '│'
		}
		var after []string
		for _, p := range g.Previous(m) {
			after = append(after, fmt.Sprint(slices.Index(messages, p)+1))
			connect(cells, lane(p), lane(m))
		}
		cells[lane(m)] = '■'
		if m.Commutes() {
			cells[lane(m)] = '●'
		}
		row := fmt.Sprintf("%2d  %s       %-5s", i+1, string(cells), m.Body)
		if after != nil {
			row += " after " + strings.Join(after, ", ")
		}
		rows = append(rows, strings.TrimRight(row, " "))
	}
	return rows
}

func connect(cells []rune, from, to int) {
	for x := min(from, to) + 1; x < max(from, to); x++ {
		if cells[x] == ' ' {
			cells[x] = '─'
		}
	}
	switch {
	case from < to:
		cells[from], cells[to-1] = '├', '▸'
	case from > to:
		cells[from], cells[to+1] = '┤', '◂'
	}
}
